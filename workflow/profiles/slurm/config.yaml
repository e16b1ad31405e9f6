# `pqcore run --slurm`, or `snakemake --profile workflow/profiles/slurm` in a checkout.
executor: slurm
jobs: 200
local-cores: 2
# Each attempt asks for more memory and time.
retries: 2
keep-going: true
# A shared file system may take a while to show a file that another node wrote.
latency-wait: 60
