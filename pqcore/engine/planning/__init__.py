"""Compare a study with its results folder, and pack what is missing into jobs. Planning writes nothing."""
