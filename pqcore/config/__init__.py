"""From a config to the points of a study. Light to import: no NumPy."""
