"""Recycled quenching at one stage, from the chances q."""
