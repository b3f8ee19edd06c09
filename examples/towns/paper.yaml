description: The paper's SIR model, with imports that follow the size of the town
time_unit: day
parameters:
  R0: 16.9
  gamma: 1/13
  mu: 5.5e-5
  imports: 1.06
  beta: R0 * (gamma + mu)
  eta: imports * mu * (R0 - 1) / sqrt(N)
species: {S: N / R0, I: 0.0007 * N, R: N - S - I}
reactions:
  - {reaction: S + I -> 2 I, rate: beta * S * I / N}
  - {reaction: S -> I, rate: eta * S}
  - {reaction: I -> R, rate: gamma * I}
  - {reaction: I -> S, rate: mu * I}
  - {reaction: R -> S, rate: mu * R}
