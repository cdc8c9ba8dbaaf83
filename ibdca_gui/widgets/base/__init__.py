"""Buttons, boxes, dialogs and the theme, which know nothing of images or solvers."""
