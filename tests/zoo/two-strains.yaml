parameters: {b1: 2, b2: 1.9, eta: 1e-3}
species: {I: 0.3*N, J: 0.1*N, S: N-I-J}
reactions:
  - {reaction: S -> I, rate: b1*S*I/N + eta*S}
  - {reaction: S -> J, rate: b2*S*J/N + eta*S}
  - {reaction: I -> S, rate: I}
  - {reaction: J -> S, rate: J}
