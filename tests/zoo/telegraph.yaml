parameters: {kon: 0.1, koff: 0.3, k: 1}
species: {G: 0, H: 1, P: 0}
reactions:
  - {reaction: H -> G, rate: kon*H}
  - {reaction: G -> H, rate: koff*G}
  - {reaction: G -> G + P, rate: k*N*G}
  - {reaction: P ->, rate: P}
