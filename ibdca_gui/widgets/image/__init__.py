"""The panes that show an image, and their controls."""
