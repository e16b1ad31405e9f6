"""All that touches Snakemake or starts a process."""
