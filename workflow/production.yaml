# The paper's study for a cluster: 100 times the events at each size, and a finer ladder of sizes.
#   epiwkb run --config-file workflow/production.yaml --profile slurm
sizes: [1e5, 1.5e5, 2e5, 2.5e5, 3e5, 4e5, 5e5, 6e5, 7e5, 8e5, 1e6, 1.2e6, 1.5e6, 2e6, 3e6, 4e6, 5e6]
simulation:
  events: 2e11 # about two minutes a job
  replicates: 20
  runs: 200_000
extinction:
  sizes: [2e5, 3e5, 4e5, 5e5, 6e5, 8e5, 1e6, 1.2e6, 1.5e6]
  runs: 1000
  events: 5e10
