description: Schlögl's bistable network. N = 1 gives the usual benchmark, with modes at 82 and 563.
parameters: {N: 1, k1: 0.015, k2: 1e-4, k3: 200, k4: 3.5}
species: {X: 250 * N}
reactions:
  - {reaction: 2 X -> 3 X, rate: k1 * X * (X - 1) / N}
  - {reaction: 3 X -> 2 X, rate: k2 * X * (X - 1) * (X - 2) / (6 * N^2)}
  - {reaction: -> X, rate: k3 * N}
  - {reaction: X ->, rate: k4 * X}
