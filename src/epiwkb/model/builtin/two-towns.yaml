description: Measles in a town of N and its neighbour. A share `coupling` of each one's contacts is with the other.
time_unit: day
parameters: {beta: 1.3, gamma: 1/13, mu: 5.5e-5, eta: 1e-6, coupling: 0.01, ratio: 0.5}
species:
  S: 0.06 * N
  I: 0.001 * N
  R: N - S - I
  S2: 0.06 * ratio * N
  I2: 0.001 * ratio * N
  R2: ratio * N - S2 - I2
reactions:
  - {reaction: S -> I, rate: (beta * ((1 - coupling) * I + coupling * I2 / ratio) / N + eta) * S}
  - {reaction: I -> R, rate: gamma * I}
  - {reaction: I -> S, rate: mu * I}
  - {reaction: R -> S, rate: mu * R}
  - {reaction: S2 -> I2, rate: (beta * ((1 - coupling) * I2 / ratio + coupling * I) / N + eta) * S2}
  - {reaction: I2 -> R2, rate: gamma * I2}
  - {reaction: I2 -> S2, rate: mu * I2}
  - {reaction: R2 -> S2, rate: mu * R2}
