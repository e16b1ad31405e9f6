"""The checks of every point."""
