results: results/ramp
model: {energy: protocols.py:ramp}
sizes: [32, 64, 128]
couplings: 1.5
parameters: {j_start: 0.5}
finite_rate: {updates: [0, 1, 2, 4, 8, 16, 32, 64, 128, 256]}
