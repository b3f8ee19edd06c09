parameters: {k: 1}
species: {X: N, D: 0}
reactions:
  - {reaction: -> X, rate: N}
  - {reaction: 2 X -> D, rate: k*X*(X-1)/N}
  - {reaction: D -> 2 X, rate: D}
  - {reaction: X ->, rate: X}
