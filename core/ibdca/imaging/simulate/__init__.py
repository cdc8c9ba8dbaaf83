"""Added noise, sample images and phantoms."""
