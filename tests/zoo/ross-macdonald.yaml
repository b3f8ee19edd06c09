parameters: {a: 0.3, b: 0.5, c: 0.5, r: 0.05, mu: 0.2, m: 1, eta: 1e-5}
species: {I: 0.2*N, S: N-I, V: 0.1*m*N, U: m*N-V}
reactions:
  - {reaction: S -> I, rate: a*b*V*S/N + eta*S}
  - {reaction: I -> S, rate: r*I}
  - {reaction: U -> V, rate: a*c*I*U/N}
  - {reaction: V -> U, rate: mu*V}
