"""Speed and memory against their targets. Each ratio has both its sides measured in one run."""
