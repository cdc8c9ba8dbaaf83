"""Denoising files: one, or many on this machine or on Dask."""
