description: As closed-sir, with a latent period
time_unit: infectious period
parameters: {beta: 2, sigma: 1, gamma: 1, vaccinated: 0}
species: {S: N - E - I - R, E: 0, I: 1, R: vaccinated * (N - E - I)}
labels: {I: infectious}
reactions:
  - {reaction: S + I -> E + I, rate: beta * S * I / N}
  - {reaction: E -> I, rate: sigma * E}
  - {reaction: I -> R, rate: gamma * I}
