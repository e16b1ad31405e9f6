# A martingale, for which PQ equals RQ.
results: results/urn
model: {mean_spin: walks.py:urn}
parameters: {a: [0.5, 1, 2], b: 0.5}
sizes: [64]
