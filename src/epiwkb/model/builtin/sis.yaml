description: SIS with immigration. With eta = 0 the infection dies out for good.
time_unit: infectious period
parameters: {beta: 2, gamma: 1, eta: 1e-3}
species: {S: 0.5 * N, I: N - S}
labels: {I: infectious}
reactions:
  - {reaction: S + I -> 2 I, rate: beta * S * I / N}
  - {reaction: S -> I, rate: eta * S}
  - {reaction: I -> S, rate: gamma * I}
