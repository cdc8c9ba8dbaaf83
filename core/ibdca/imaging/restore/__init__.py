"""Making the picture: the start, the parameters, the filters, deblurring and flux."""
