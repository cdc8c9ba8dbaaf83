"""The controls of methods, their parameters and their steps."""
