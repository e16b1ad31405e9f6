"""pqcore.run: the workflow, started from a notebook or a script."""
