"""The Trajectories workspace: problems in the plane, basins and lessons."""
