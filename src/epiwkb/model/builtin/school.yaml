description: Measles reaches a school of N. A share `immune` of the pupils cannot catch it.
time_unit: day
parameters: {N: 600, R0: 15, immune: 0.88, latent: 10, infectious: 8}
species: {S: N - I - R, E: 0, I: 1, R: immune * N}
labels: {I: infectious}
reactions:
  - {reaction: S -> E, rate: R0 / infectious * S * I / N}
  - {reaction: E -> I, rate: E / latent, stages: 4}
  - {reaction: I -> R, rate: I / infectious, stages: 4}
