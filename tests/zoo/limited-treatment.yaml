parameters: {b: 1.5, g: 1, cap: 0.05, t: 1, eta: 1e-3}
species: {I: 0.2*N, S: N-I}
reactions:
  - {reaction: S -> I, rate: b*S*I/N + eta*S}
  - {reaction: I -> S, rate: "g*I + t*min(I, cap*N)"}
