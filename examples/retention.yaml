# From a claims file to a choice of retention. The claims are synthetic: see the first line of synthetic_claims.csv.
claims:
  fire:
    law: data
    file: synthetic_claims.csv
    column: amount
    tail_above: 100000 # the largest claim so far is not the largest possible
claim_rate: 20
loading: 0.25
x: 500000
ruin_levels: [0.01, 0.005]

# The reinsurer charges more than we do, so a retention that is too low costs more capital than it saves.
reinsurance:
  retention: [30000, 40000, 50000, 75000, 100000, 150000, 250000, 500000]
  loading: 0.45
