# The study. docs/reference/configuration.md lists every key.

# A built-in name, or the path of a YAML or SBML model file.
model: sir

# Whose distribution to find. By default I, or else the first species that changes, with a warning.
# species: I

# Population sizes N. The paper's figures 4, 6 and 7 are drawn when their sizes are here.
sizes: [1e5, 3e5, 5e5, 8e5, 2e6, 5e6]

# Each scenario names the parameters that differ from the model's own.
scenarios:
  measles: {}
  # more_immigration: {eta: 1e-5}

# By default, every method that applies to the model.
# methods: [wkb, wkb-no-prefactor, wkb-matched, gaussian, simulation, exact]
# There are also auto, wkb-path and splitting.

seed: 1

simulation:
  events: 1e10 # in each replicate
  replicates: 4 # independent jobs for each size
