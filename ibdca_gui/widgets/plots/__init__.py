"""Live plots and their legends."""
