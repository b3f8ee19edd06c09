format: 1
description: Every key of format 1
time_unit: day
parameters: {N: 10, arrivals: 1/2, stay: 4, leaving: 1 / stay}
species: {X: N}
derived: {outflow: leaving * X}
reactions:
  - {name: arrival, reaction: -> X, rate: arrivals * N}
  - {reaction: X ->, rate: outflow}
