"""The values of a study, read by their labels."""
