description: SEIR with immigration, for measles with a latent period
time_unit: day
parameters: {beta: 3.4, sigma: 1/8, gamma: 1/5, mu: 5.5e-5, eta: 1e-6}
species: {S: 0.06 * N, E: 0.0004 * N, I: 0.00025 * N, R: N - S - E - I}
labels: {I: infectious}
reactions:
  - {reaction: S + I -> E + I, rate: beta * S * I / N}
  - {reaction: S -> E, rate: eta * S}
  - {reaction: E -> I, rate: sigma * E}
  - {reaction: I -> R, rate: gamma * I}
  - {reaction: E -> S, rate: mu * E}
  - {reaction: I -> S, rate: mu * I}
  - {reaction: R -> S, rate: mu * R}
