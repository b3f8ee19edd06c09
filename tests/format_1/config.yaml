format: 1
model: model.yaml
species: X
sizes: [10, 1e2]
scenarios: {quiet: {}, busy: {arrivals: 1}}
methods: [wkb-matched, wkb, wkb-no-prefactor, gaussian, simulation, exact]
paper: false
seed: 7
simulation: {events: 1e6, replicates: 2, runs: 100}
wkb: {floor: 1e-15, slice_batches: 3}
exact: {tolerance: 1e-8, memory: 1.5}
risk: {fade_out: 0.02, ladder: 20}
extinction: {sizes: [10], parameters: {arrivals: 0}, runs: 100, events: 1e8}
