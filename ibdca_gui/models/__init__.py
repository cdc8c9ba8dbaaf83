"""State that outlives a workspace. Widgets observe it, and hold none of their own."""
