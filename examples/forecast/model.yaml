description: Influenza in a town. Some of the cases are reported, and all who are in hospital are counted.
time_unit: day
parameters: {N: 20000, R0: 1.6, reported: 0.3, severe: 0.02}
species: {S: N - I, E: 0, I: 10, H: 0}
reactions:
  - {reaction: S -> E, rate: R0 / 3 * S * I / N}
  - {reaction: E -> I, rate: E / 2}
  - {reaction: I -> H, rate: severe * I / 3}
  - {reaction: I ->, rate: (1 - severe) * I / 3}
  - {reaction: H ->, rate: H / 7}
uncertain: {R0: 1..3, reported: 0.05..0.8}
observations:
  cases: {new: I, reported: reported}
  in_bed: {present: H}
