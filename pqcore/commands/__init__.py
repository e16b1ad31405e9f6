"""The `pqcore` command, one module for each subcommand."""
