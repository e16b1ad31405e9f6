# yaml-language-server: $schema=config.schema.json
# A pqcore study. Every key is optional, and the values here are the defaults.
# Wherever a list of numbers goes, it or any item may be a range:
#   {start: 0.5, stop: 1.5, num: 11}   {start: 0.5, stop: 1.5, step: 0.1}
#   {start: 100, stop: 1e6, num: 9, log: true}   {powers_of_two: [5, 10]}

results: results  # relative to the folder that the command runs in

sizes: [32, 64, 128, 256, 512, 1024]  # N0
# j. `critical` is j_crit of each size, a method's name is j_crit by that method,
# and {scaled: [-1, 0, 1]} means j = 1 + x / sqrt(N0).
couplings: [critical, 0.8, 1.0, 1.2]
# points: points.csv  # columns N0, j and any parameters, in place of sizes and couplings
# parameters: {h: [0, 0.01]}  # the field, or your model's own arguments. Each becomes a dimension
# Your own model. Remove the key scaling, and give critical only `between`. Or remove `critical` everywhere.
# model: {energy: mine.py:three_spin}  # or {mean_spin: mine.py:elephant}

# The stages T to store: all, final, a count evenly spaced from 0 to N0, a list, or {fractions: [0.5, 1]}.
# auto stores all up to N0 = 1024, and 65 above.
stages: auto
# What to store: all, a list such as [P, rq_gap], or scalars alone, which reaches N0 = 2^32.
variables: all
# observables: [mine.py:shannon]  # your own functions of one point
# data: [couplings.bin]  # files of your code that a job cannot be seen to read, such as a subprocess's
# fits: {power_law: [susceptibility], crossings: [binder], collapse: [susceptibility]}  # of any scalars

critical:
  # curie_fit reconstructs the procedure of the paper's authors.
  method: curie_fit  # or curie, susceptibility_peak or published_fit
  # between: [1.5, 2.6]  # in place of a method, for any model: j_crit is the peak of the susceptibility in this range

scaling:  # scalars only, so huge sizes are cheap; `scaling: false` switches it off
  sizes: {powers_of_two: [5, 30]}
  fit_window: [32, 8192]

report: true  # or the point that its figures show, such as {N0: 512, j: critical}

# Off unless asked for:
# deposit: {title: My study, description: What it is for, authors: [My name], license: CC-BY-4.0}
# propagators: [{T0: 8, M0: 4}]
# relaxation: {T: 32, M0: 32, cycles: [0, 10, 100, 1000], order: KS}
# stopping: {thresholds: [8, 16, 32]}
# finite_rate: {updates: [0, 1, 4, 16], initial_coupling: 0.5, dynamics: heat_bath}
# recycling: {T: 16, blocks: [1, 2, 4], oldest_first: true, cycles: 256}
# trajectories: {count: 1000, seed: 1}
