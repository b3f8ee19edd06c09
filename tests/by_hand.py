"""Random epidemics with groups, stages and dispersion, in shorthand and written out by loops of their own."""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from scipy import special


def classes_of(k, stages, number):
    """The Gauss rule of (stages / k) Beta(k, stages − k), from its moments: the roots of its orthogonal polynomial."""
    moments = special.poch(k, np.arange(2 * number)) / special.poch(stages, np.arange(2 * number))
    hankel = moments[np.add.outer(range(number), range(number))]
    nodes = np.sort(np.roots([1, *np.linalg.solve(hankel, -moments[number:])[::-1]]))
    return nodes * stages / k, np.linalg.solve(np.vander(nodes, increasing=True).T, moments[:number])


@dataclass
class Epidemic:
    """S → E → I → H or R, with deaths from I at any stage, and ageing from each group into the next."""

    sizes: list
    contacts: list
    severe: list
    latent: int
    infectious: int
    classes: int
    """Or 0, for no dispersion."""
    death: float
    ageing: float
    has_timing: bool
    k: float = 0.4

    @classmethod
    def drawn(cls, random, most_groups=3, **fixed):
        groups = int(random.integers(1, most_groups + 1))
        drawn = {
            "sizes": random.integers(2, 5, groups).tolist(),
            "contacts": random.uniform(0.2, 2, (groups, groups)).round(2).tolist(),
            "severe": random.uniform(0, 1, groups).round(2).tolist(),
            "latent": int(random.integers(1, 4)),
            "infectious": int(random.integers(1, 4)),
            "classes": int(random.choice([0, 2, 3])),
            "death": float(random.choice([0, 0.005])),
            "ageing": float(random.choice([0, 0.3])),
            "has_timing": bool(random.integers(2)),
        }
        return cls(**drawn | fixed)

    @property
    def groups(self):
        return "abc"[: len(self.sizes)]

    def shorthand(self):
        reactions = [
            ("S + I -> E + I", "beta * S * force", 1),
            ("E -> I", "E / 2", self.latent),
            ("I -> H", "severe * I / 3", self.infectious),
            ("I -> R", "(1 - severe) * I / 3", self.infectious),
            ("I ->", f"{self.death} * I", 1),
            ("H -> R", "H / (7 + total(H))", 1),
        ]
        for young, old in zip(self.groups, self.groups[1:], strict=False):
            reactions += [(f"{name}_{young} -> {name}_{old}", f"{self.ageing} * {name}", 1) for name in "SI"]
        content = {
            "groups": dict(zip(self.groups, self.sizes, strict=True)),
            "mixing": {"contacts": self.contacts},
            "parameters": {"severe": dict(zip(self.groups, self.severe, strict=True)), "k": self.k},
            "species": {"S": "n - E", "E": {"a": 1}, "I": 0, "H": 0, "R": 0},
            "derived": {"force": "contacts(I / n)"},
            "reactions": [{"reaction": text, "rate": rate, "stages": stages} for text, rate, stages in reactions],
            "dispersion": {"I": {"k": "k", "classes": self.classes}} if self.classes else {},
        }
        return self._with_timing(content, {"I -> H": 0.5})

    def by_hand(self):
        """With the names that `check --expand` gives, but a reaction for each pair of infector and infected."""
        factors, shares = classes_of(self.k, self.infectious, self.classes) if self.classes else ([1], [1])
        kinds = list(product(range(len(factors)), range(self.infectious)))
        species, reactions, moves = {}, [], {}
        in_hospital = " + ".join(f"H_{group}" for group in self.groups)
        for g, group in enumerate(self.groups):
            exposed = [self._exposed(group, stage) for stage in range(self.latent)]
            species |= {f"S_{group}": self.sizes[g] - (g == 0), **dict.fromkeys(exposed, 0), exposed[0]: int(g == 0)}
            species |= {self._ill(group, *kind): 0 for kind in kinds} | {f"H_{group}": 0, f"R_{group}": 0}
            for (h, other), kind in product(enumerate(self.groups), kinds):
                rate = self.contacts[g][h] * factors[kind[0]] / self.sizes[h]
                reactions += [(f"S_{group}", exposed[0], f"{rate} * beta * {self._ill(other, *kind)}")]
            reactions += [(one, later, self.latent / 2) for one, later in pairwise(exposed)]
            reactions += [
                (exposed[-1], self._ill(group, c, 0), share * self.latent / 2) for c, share in enumerate(shares)
            ]
            for c, stage in kinds:
                ill, rate = self._ill(group, c, stage), self.infectious / 3
                if stage + 1 < self.infectious:
                    reactions += [(ill, self._ill(group, c, stage + 1), rate)]
                else:
                    reactions += [
                        (ill, f"H_{group}", rate * self.severe[g]),
                        (ill, f"R_{group}", rate - rate * self.severe[g]),
                    ]
                reactions += [(ill, "", self.death)]
                reactions += [(ill, self._ill(old, c, stage), self.ageing) for old in self.groups[g + 1 : g + 2]]
                moves[f"{ill} -> H_{group}"] = 0.5
            reactions += [(f"S_{group}", f"S_{old}", self.ageing) for old in self.groups[g + 1 : g + 2]]
            reactions += [(f"H_{group}", f"R_{group}", f"1 / (7 + {in_hospital})")]
        content = {
            "parameters": {},
            "species": species,
            "derived": {whole: " + ".join(name for name in species if name[0] == whole) for whole in "IH"},
            "reactions": [
                {"reaction": f"{one} -> {other}", "rate": f"{rate} * {one}"} for one, other, rate in reactions
            ],
        }
        return self._with_timing(content, moves)

    def _with_timing(self, content, moves):
        if self.has_timing:
            return content | {"schedules": {"beta": {0: 0.6, 4: 0.2}}, "events": [{"when": "t >= 2", "move": moves}]}
        return content | {"parameters": content["parameters"] | {"beta": 0.6}}

    def _exposed(self, group, stage):
        return f"E_{group}" + f"_stage{stage + 1}" * (self.latent > 1)

    def _ill(self, group, c, stage):
        return f"I_{group}" + f"_class{c + 1}" * bool(self.classes) + f"_stage{stage + 1}" * (self.infectious > 1)
