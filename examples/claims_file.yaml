# Observed claims from a file. These are synthetic: see the first line of synthetic_claims.csv.
claims:
  fire: { law: data, file: synthetic_claims.csv, column: amount }
claim_rate: 20
loading: 0.25
x: 500000
