"""The user's work, the open image and the workers, which all workspaces share."""
