parameters: {b: 0.5, e: 0.05, g: 0.25, q: 0.05, k: 0.01, eta: 1e-6}
species: {I: 0.1*N, C: 0.1*N, S: N-I-C}
reactions:
  - {reaction: S -> I, rate: b*S*(I+e*C)/N + eta*S}
  - {reaction: I -> S, rate: (1-q)*g*I}
  - {reaction: I -> C, rate: q*g*I}
  - {reaction: C -> S, rate: k*C}
