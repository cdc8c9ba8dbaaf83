"""Looking through a cleaned stack: its frames, side views, traces and movies."""
