parameters: {b: 0.1, g: 1, w: 0.1, imp: 1e-3}
species: {I: 0.02*N, S: 0.7*N, R: N-S-I}
reactions:
  - {reaction: S -> I, rate: 0.8*S*I/N + imp*S}
  - {reaction: 4 S -> 4 I, rate: b*I*S*(S-1)*(S-2)*(S-3)/N^4}
  - {reaction: I -> R, rate: g*I}
  - {reaction: R -> S, rate: w*R}
