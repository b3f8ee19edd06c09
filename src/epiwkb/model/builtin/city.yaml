description: Influenza in a city of N, by age. The contacts and the shares admitted are made up, and only plausible.
time_unit: day
groups: {child: 0.2, adult: 0.6, senior: 0.2}
mixing:
  contacts:
    - [9, 6, 0.6]
    - [2, 8, 1]
    - [0.6, 3, 2.4]
parameters:
  N: 500000
  beta: 0.04
  latent: 2
  infectious: 3
  stay: 7
  severe: {child: 0.002, adult: 0.006, senior: 0.05}
species: {S: n - I, E: 0, I: {adult: 20}, H: 0, R: 0}
labels: {I: infectious, H: in hospital}
reactions:
  - {reaction: S -> E, rate: beta * S * contacts(I / n)}
  - {reaction: E -> I, rate: E / latent, stages: 2}
  - {reaction: I -> H, rate: severe * I / infectious, stages: 2}
  - {reaction: I -> R, rate: (1 - severe) * I / infectious, stages: 2}
  - {reaction: H -> R, rate: H / stay}
