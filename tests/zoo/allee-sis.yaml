parameters: {b: 5, g: 1, eta: 0.01}
species: {I: 0.5*N, S: N-I}
reactions:
  - {reaction: S -> I, rate: b*S*I*I/N^2 + eta*S}
  - {reaction: I -> S, rate: g*I}
