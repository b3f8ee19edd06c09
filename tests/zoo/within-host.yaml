parameters: {b: 3, d: 0.1, a: 1, imp: 1e-3}
species: {T: 0.3*N, I: 0.05*N}
reactions:
  - {reaction: -> T, rate: d*N}
  - {reaction: T ->, rate: d*T}
  - {reaction: T -> I, rate: b*T*I/N + imp*T}
  - {reaction: I ->, rate: a*I}
