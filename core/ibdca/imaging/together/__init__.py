"""Cleaning frames together: the estimate and the filter that look along a stack."""
