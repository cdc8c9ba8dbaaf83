"""The Denoise workspace: open, look, save."""
