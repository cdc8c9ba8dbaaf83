"""The methods, one file each in `methods`, and the one driver that runs them."""
