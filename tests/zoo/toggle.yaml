parameters: {a: 3, h: 2}
species: {A: N, B: N}
reactions:
  - {reaction: -> A, rate: N*(0.1 + a/(1+(B/N)^h))}
  - {reaction: -> B, rate: N*(0.1 + a/(1+(A/N)^h))}
  - {reaction: A ->, rate: A}
  - {reaction: B ->, rate: B}
