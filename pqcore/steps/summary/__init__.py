"""The scalars of every point."""
