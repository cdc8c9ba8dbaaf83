"""Maps of the pixels that are bad in every frame of a detector."""
