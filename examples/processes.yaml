# Beyond Poisson claims: regular arrivals, and jumps with no finite rate.
claims:
  renewal:
    law: exponential
    mean: 1
    waits: { law: gamma, mean: 1, cv: 0.5 }
    loading: 0.2
  gamma_process:
    law: tempered_stable
    intensity: 1
    index: 0
    tempering: 1
    drift: 0.2
x: 5
q: 0.05
