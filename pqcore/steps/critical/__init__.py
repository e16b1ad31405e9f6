"""The critical coupling of each size."""
