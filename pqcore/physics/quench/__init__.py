"""Progressive quenching of a chain on (T, M), from its chances q."""
