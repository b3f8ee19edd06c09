description: The model seir, with English school terms. Time 0 is New Year, and beta is the mean over the year.
time_unit: day
period: 365
schedules:
  term: {0: -1, 7: 1, 100: -1, 116: 1, 200: -1, 252: 1, 300: -1, 308: 1, 356: -1}
parameters:
  beta: 3.4
  b: 0.25
  sigma: 1/8
  gamma: 1/5
  mu: 5.5e-5
  eta: 1e-6
  season: (1 + b * term) / (1 + b * (273 - 92) / 365) # there are 273 days of term, and 92 of holiday
species: {S: 0.06 * N, E: 0.0004 * N, I: 0.00025 * N, R: N - S - E - I}
labels: {I: infectious}
reactions:
  - {reaction: S + I -> E + I, rate: beta * season * S * I / N}
  - {reaction: S -> E, rate: eta * S}
  - {reaction: E -> I, rate: sigma * E}
  - {reaction: I -> R, rate: gamma * I}
  - {reaction: E -> S, rate: mu * E}
  - {reaction: I -> S, rate: mu * I}
  - {reaction: R -> S, rate: mu * R}
