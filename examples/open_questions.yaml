# The paper's open questions: RQ kinetics, stopping times, finite rates, sampled paths and other ways to recycle.
#   pqcore run examples/open_questions.yaml
results: results/open_questions
sizes: [64, 256]
couplings: [critical, 1.2]
scaling: false

propagators: [{T0: 8, M0: 4}]
relaxation: {T: 32, M0: 32, cycles: [0, {powers_of_two: [0, 13]}]}
stopping: {thresholds: [8, 16, 32, 64]}
finite_rate: {updates: [0, {powers_of_two: [0, 8]}], initial_coupling: 0.5}
trajectories: {count: 4000, seed: 1, T: 16, cycles: 200}
recycling: {T: 16, blocks: [1, 2, 4, 8], oldest_first: true, cycles: 256}
