results: results/kick
model: {energy: protocols.py:kick}
sizes: 64
couplings: [0.5, 1, 1.5]
parameters: {kicked_at: {start: 0, stop: 63, step: 1}, strength: 0.001}
variables: [P, m_eq]
