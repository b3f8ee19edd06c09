# Measles in a city of a million, with and without a cosine in its transmission.
model: sir-seasonal
sizes: [1e6]
scenarios:
  seasonal: {b: 0.1}
  steady: {b: 0}
methods: [splitting, simulation]

seasons:
  phases: 12 # for the distribution through the year
  parameter: b # for the bifurcation diagram
  largest: 0.3
  points: 30
simulation: {events: 1e9, replicates: 2}
splitting: {ensembles: 12, events: 5e9}
