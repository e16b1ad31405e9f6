"""From a config to points, and from points to batches. Light to import: no NumPy."""
