"""Verify, archive, restore, merge and export a study."""
