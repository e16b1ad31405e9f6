# Snakemake finds this through the `profiles` link at the top of the checkout; `pqcore run` passes it.
# pqcore locks the results folder itself, and clears the lock of a run that died.
nolock: true
rerun-incomplete: true
# Names and fingerprints decide what is current, so a changed list of inputs is no reason to rerun.
rerun-triggers: [mtime, params]
# Every job takes one core, so there is nothing for the default solver to optimise.
scheduler: greedy
# A job's reason would list every one of its input files.
quiet: [reason]
