# Snakemake finds this through the `profiles` link at the top of the checkout; `pqcore run` passes it.
# pqcore locks the results folder itself, and clears the lock of a run that died.
nolock: true
rerun-incomplete: true
# Every job takes one core, so there is nothing for the default solver to optimise.
scheduler: greedy
# A job's reason would list every one of its input files.
quiet: [reason]
show-failed-logs: true
# All but the source cache, which would otherwise need a writable home folder on every node.
shared-fs-usage: [input-output, persistence, software-deployment, software-deployment-cache, sources, storage-local-copies]
