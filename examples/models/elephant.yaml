# No martingale, and PQ differs from RQ.
results: results/elephant
model: {mean_spin: walks.py:elephant}
sizes: [64]
couplings: [0.2, 0.6, 0.9]
report: {j: 0.6}
