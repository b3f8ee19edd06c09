description: SIR with immigration, at the measles parameters of Black & McKane (2011)
time_unit: day
parameters: {beta: 1.3, gamma: 1/13, mu: 5.5e-5, eta: 1e-6}
species: {S: 0.06 * N, I: 0.001 * N, R: N - S - I}
labels: {I: infectious}
reactions:
  - {reaction: S + I -> 2 I, rate: beta * S * I / N}
  - {reaction: S -> I, rate: eta * S}
  - {reaction: I -> R, rate: gamma * I}
  - {reaction: I -> S, rate: mu * I}
  - {reaction: R -> S, rate: mu * R}
