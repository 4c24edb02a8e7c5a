# A portfolio of 50 lognormal claims a year, in euros, priced with a 20% safety loading.
claims:
  motor: { law: lognormal, shape: 0.8, scale: 2000 }
claim_rate: 50
loading: 0.2
x: 20000
q: 0.03
ruin_levels: [0.05, 0.01, 0.005]
