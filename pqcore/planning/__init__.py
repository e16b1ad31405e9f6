"""Plan a run, and present the plan to the Snakefile."""
