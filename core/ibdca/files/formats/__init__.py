"""One module for each family of image files. `base.Format` says what each must offer."""
