"""The `pqcore` command. Each subcommand is a function of its name."""
