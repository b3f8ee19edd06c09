description: As seir, but the latent period has three stages, so that it varies less from case to case
time_unit: day
parameters: {beta: 3.4, sigma: 1/8, gamma: 1/5, mu: 5.5e-5, eta: 1e-6}
species:
  S: 0.06 * N
  E1: 0.00014 * N
  E2: 0.00014 * N
  E3: 0.00014 * N
  I: 0.00025 * N
  R: N - S - E1 - E2 - E3 - I
reactions:
  - {reaction: S + I -> E1 + I, rate: beta * S * I / N}
  - {reaction: S -> E1, rate: eta * S}
  - {reaction: E1 -> E2, rate: 3 * sigma * E1}
  - {reaction: E2 -> E3, rate: 3 * sigma * E2}
  - {reaction: E3 -> I, rate: 3 * sigma * E3}
  - {reaction: I -> R, rate: gamma * I}
  - {reaction: E1 -> S, rate: mu * E1}
  - {reaction: E2 -> S, rate: mu * E2}
  - {reaction: E3 -> S, rate: mu * E3}
  - {reaction: I -> S, rate: mu * I}
  - {reaction: R -> S, rate: mu * R}
