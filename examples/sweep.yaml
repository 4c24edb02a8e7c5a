# Erlang(3) claims of mean 1, given as a phase-type law, over a sweep of sigma, x and q.
claims:
  erlang:
    law: phase_type
    alpha: [1, 0, 0]
    T: [[-3, 3, 0], [0, -3, 3], [0, 0, -3]]
claim_rate: 1
premium: 1.25
sigma: [0, 0.5]
x: [1, 3]
q: [0, 0.05]
