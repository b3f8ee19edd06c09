description: SEIR with English school terms, and imports that follow the size of the town. Time 0 is New Year.
time_unit: day
period: 365
schedules:
  term: {0: -1, 7: 1, 100: -1, 116: 1, 200: -1, 252: 1, 300: -1, 308: 1, 356: -1}
parameters:
  R0: 17 # its mean over the year
  b: 0.25
  sigma: 1/8
  gamma: 1/5
  mu: 5.5e-5
  imports: 1.06
  exponent: 0.5 # imports a head fall as this power of N, and are the same for all powers at N = 10,000
  susceptible: 1 # at the start, over their mean
  reported: 0.53
  dispersion: 5
  beta: R0 * gamma * (1 + b * term) / (1 + b * (273 - 92) / 365) # there are 273 days of term, and 92 of holiday
  eta: imports * mu * (R0 - 1) / 100 * (1e4 / N)^exponent
species: {S: susceptible * N / R0, E: 0.0004 * N, I: 0.00025 * N, R: N - S - E - I}
reactions:
  - {reaction: S + I -> E + I, rate: beta * S * I / N}
  - {reaction: S -> E, rate: eta * S}
  - {reaction: E -> I, rate: sigma * E}
  - {reaction: I -> R, rate: gamma * I}
  - {reaction: E -> S, rate: mu * E}
  - {reaction: I -> S, rate: mu * I}
  - {reaction: R -> S, rate: mu * R}
observations: # for the forecasts
  reports: {new: I, reported: reported, noise: negative-binomial, dispersion: dispersion}
