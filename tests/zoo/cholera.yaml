parameters: {b: 0.3, g: 0.2, xi: 5, d: 5, eta: 1e-4}
species: {I: 0.2*N, S: N-I, W: 0.2*N}
reactions:
  - {reaction: S -> I, rate: b*S*W/N + eta*S}
  - {reaction: I -> S, rate: g*I}
  - {reaction: I -> I + W, rate: xi*I}
  - {reaction: W ->, rate: d*W}
