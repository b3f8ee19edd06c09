description: SIRS with immigration, where immunity wanes in about a year
time_unit: day
parameters: {beta: 0.5, gamma: 1/4, omega: 1/365, eta: 1e-5}
species: {S: 0.5 * N, I: 0.005 * N, R: N - S - I}
labels: {I: infectious}
reactions:
  - {reaction: S + I -> 2 I, rate: beta * S * I / N}
  - {reaction: S -> I, rate: eta * S}
  - {reaction: I -> R, rate: gamma * I}
  - {reaction: R -> S, rate: omega * R}
