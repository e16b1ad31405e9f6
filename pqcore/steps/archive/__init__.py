"""The study as one tar file."""
