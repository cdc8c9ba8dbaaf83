"""The Compare workspace: race the methods, step through them, tune and sweep."""
