"""The index of the current study."""
