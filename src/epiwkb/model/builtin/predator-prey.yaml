description: Logistic prey and their predators, each with some immigration
parameters: {birth: 1, crowding: 0.4, predation: 0.7, death: 0.7, immigration: 0.05}
species: {Prey: N, Predator: N}
reactions:
  - {reaction: Prey -> 2 Prey, rate: birth * Prey}
  - {reaction: 2 Prey -> Prey, rate: crowding * Prey * (Prey - 1) / N}
  - {reaction: Prey + Predator -> 2 Predator, rate: predation * Prey * Predator / N}
  - {reaction: Predator ->, rate: death * Predator}
  - {reaction: -> Prey, rate: immigration * N}
  - {reaction: -> Predator, rate: immigration * N}
