"""What holds for the Curie-Weiss model alone."""
