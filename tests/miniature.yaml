# The paper's study with few events: every rule and every figure.
sizes: [3e5, 5e5, 8e5, 2e6, 5e6]
simulation: {events: 2e8, replicates: 1, runs: 400}
exact: {tolerance: 1e-5}
risk: {ladder: 8}
extinction: {sizes: [3e5], runs: 50}
