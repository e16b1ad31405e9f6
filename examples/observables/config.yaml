# Functions of your own as a step of the study. It stores them and the scalars, and no table of (T, M).
#   pqcore run examples/observables/config.yaml
results: results/observables
sizes: [64, 128, 256]
couplings: [critical, {start: 0.6, stop: 1.5, num: 10}]
critical: curie_fit
variables: scalars
observables: [mine.py:shannon, mine.py:predicted_share, mine.py:response]
scaling: false
