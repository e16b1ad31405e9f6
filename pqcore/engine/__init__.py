"""What a step is, how a job runs it, and how it is checked. It names no step: the registry is handed to it."""
