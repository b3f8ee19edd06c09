description: Chains of infection from one case, with superspreading. The susceptibles never run short.
time_unit: infectious period
parameters: {R: 0.7, k: 0.2}
species: {I: 1}
labels: {I: infectious}
reactions:
  - {reaction: I -> 2 I, rate: R * I}
  - {reaction: I ->, rate: I, stages: -floor(-k)}  # One, unless k is over 1.
dispersion: {I: k}
