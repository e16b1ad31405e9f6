"""How the stored tables of any step are checked."""
