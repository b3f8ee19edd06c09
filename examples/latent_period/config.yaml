# Measles with a latent period: three independent species, which rays cannot cover.
model: seir
sizes: [1e6, 2e6]
methods: [wkb-path, splitting, simulation, gaussian]

simulation: {events: 2e9, replicates: 2}
splitting:
  ensembles: 12 # independent jobs for each size
  events: 4e9 # in each
