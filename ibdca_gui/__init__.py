"""The window. Nothing here is public but the `ibdca-gui` command."""
