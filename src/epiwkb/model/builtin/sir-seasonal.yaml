description: The model sir, with a cosine in its transmission. Time 0 is the height of the season.
time_unit: day
period: 365
parameters: {beta: 1.3, b: 0.1, gamma: 1/13, mu: 5.5e-5, eta: 1e-6}
species: {S: 0.06 * N, I: 0.001 * N, R: N - S - I}
labels: {I: infectious}
reactions:
  - {reaction: S + I -> 2 I, rate: beta * (1 + b * cos(2 * pi * t / 365)) * S * I / N}
  - {reaction: S -> I, rate: eta * S}
  - {reaction: I -> R, rate: gamma * I}
  - {reaction: I -> S, rate: mu * I}
  - {reaction: R -> S, rate: mu * R}
