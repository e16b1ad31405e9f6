# A phase diagram of Curie-Weiss over the coupling and the field.
results: results/field
sizes: [64]
couplings: [-3, {start: -1, stop: 4, step: 0.2}]
parameters:
  h: [{start: -0.2, stop: 0.2, step: 0.025}, -0.01, 0.01]
stages: 5
scaling: false
report: {j: 1.2, h: 0.01}
