parameters: {a: 1, b: 1.5}
species: {X: N, Y: N}
reactions:
  - {reaction: -> X, rate: a*N}
  - {reaction: 2 X + Y -> 3 X, rate: X*(X-1)*Y/N^2}
  - {reaction: X -> Y, rate: b*X}
  - {reaction: X ->, rate: X}
