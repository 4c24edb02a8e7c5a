# Capital for one year, for ten, and for ever, on policies with a deductible and a limit.
claims:
  property: { law: gamma, mean: 8000, cv: 1.5, deductible: 500, limit: 50000 }
claim_rate: 30
loading: 0.1
x: 150000
horizon: [1, 10, forever]
ruin_levels: [0.01, 0.005]
