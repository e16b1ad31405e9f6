# The three-spin model across its first-order transition, near j = 2.02.
results: results/three_spin
model: {energy: three_spin.py:three_spin}
sizes: [32, 64, 128]
couplings: {start: 1.5, stop: 2.6, step: 0.05}
stages: 17
report: {N0: 64, j: 2.1}
