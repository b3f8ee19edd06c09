description: One outbreak of SIR in a closed population, from one case. A share of the others may be vaccinated.
time_unit: infectious period
parameters: {beta: 2, gamma: 1, vaccinated: 0}
species: {S: N - I - R, I: 1, R: vaccinated * (N - I)}
labels: {I: infectious}
reactions:
  - {reaction: S + I -> 2 I, rate: beta * S * I / N}
  - {reaction: I -> R, rate: gamma * I}
