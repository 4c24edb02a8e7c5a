# A model of your own. Run it with:  gerber-shiu run THIS_FILE.yaml
# Results go to results/THIS_FILE/ and figures/THIS_FILE/. Any unit of money or of time will do.

claims: # one entry for each claim law, under a name that you choose
  motor:
    law: lognormal # or exponential, weibull, pareto, gamma, uniform, hyperexponential, phase_type, data
    shape: 0.8
    scale: 2000 # for the lognormal, the median claim
  # fire:
  #   law: data
  #   file: claims.csv # CSV, TSV or xlsx, relative to this file
  #   column: amount

claim_rate: 50 # claims per unit of time
loading: 0.2 # the premium is 20% above the expected claims; or give `premium` itself
x: 20000 # the initial surplus; x, q and sigma may be lists, to sweep them
q: 0.03 # the discount rate; 0 gives plain probabilities
sigma: 0 # the volatility of the Brownian part

ruin_levels: [0.05, 0.01, 0.005] # the capital for each of these ruin probabilities is reported
paths: 500000 # simulated paths for each case

# dividends: {rule: barrier, level: 60000} # or threshold with level and rate, or lump_sum with level and reset
# injections: {reset: 0} # capital lifts the surplus to `reset` whenever it falls below 0
