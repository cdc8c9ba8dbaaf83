"""What the values mean: the working scale, values that are not data, and mosaics."""
