"""Small epidemics drawn at random, whose structure is known because they are built from it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epiwkb import load_model


class Contact(NamedTuple):
    """`source` becomes `target` at the rate source × Σ weight × infectious."""

    source: str
    target: str
    weights: dict


@dataclass
class Epidemic:
    """A passage has the species that it takes, those that it gives, and a constant of mass action."""

    starts: dict = field(default_factory=dict)
    infected: list = field(default_factory=list)
    contacts: list = field(default_factory=list)
    passages: list = field(default_factory=list)

    def written(self, random=None, **more):
        """The model, and its name for each species. With `random`, it is written in one of many other ways."""
        order, names = list(self.starts), {name: name for name in self.starts}
        if random:
            order = random.permutation(order).tolist()
            letters = random.permutation([*"ABCDEFGHIJKLMOPQRSUVWXYZ"]).tolist()
            names = dict(zip(order, letters, strict=False))
        reactions = []

        def add(taken, given, rate):
            sides = (" + ".join(names[each] for each in side) for side in (taken, given))
            reactions.append({"reaction": " -> ".join(sides), "rate": rate})

        for source, target, weights in self.contacts:
            terms = {each: f"{weight} * {names[each]}" for each, weight in weights.items()}
            if random and random.random() < 0.7:
                for each, term in terms.items():
                    catalyst = [each] * int(random.integers(2))
                    add([source, *catalyst], [target, *catalyst], f"{term} * {names[source]}")
            else:
                add([source], [target], f"{names[source]} * ({' + '.join(terms.values())})")
        for taken, given, constant in self.passages:
            add(taken, given, " * ".join([str(constant), *(names[each] for each in taken)]))
        if random:
            random.shuffle(reactions)
        species = {names[each]: self.starts[each] for each in order}
        return load_model({"species": species, "reactions": reactions, **more}), names

    def reproduction_number(self):
        """The spectral radius of F V⁻¹, with the one first case still susceptible."""
        place, counts = {name: row for row, name in enumerate(self.infected)}, dict(self.starts)
        counts["S0"] += 1
        new, moves = np.zeros((2, len(place), len(place)))
        for source, target, weights in self.contacts:
            for each, weight in weights.items():
                new[place[target], place[each]] += weight * counts[source]
        for (first, *others), given, constant in self.passages:
            if first in place:
                rate = constant * np.prod([counts[each] for each in others])
                moves[place[first], place[first]] += rate
                for each in place.keys() & set(given):
                    moves[place[each], place[first]] -= rate
        return np.abs(np.linalg.eigvals(new @ np.linalg.inv(moves))).max()


def draw(random):
    """Up to three groups and six infected classes, with latent stages, beds, waning and vaccination."""

    def rate(low=0.3, high=2.0):
        return round(random.uniform(low, high), 2)

    epidemic, groups, has_beds = Epidemic(), int(random.integers(1, 4)), random.random() < 0.4
    starts, passages, infectious = epidemic.starts, epidemic.passages, []
    for group in range(groups):
        healthy, immune = f"S{group}", f"R{group}"
        stages = [f"I{group}_{stage}" for stage in range(random.integers(1, (6 - has_beds) // groups + 1))]
        starts |= {healthy: int(random.integers(2, 5)) if groups == 1 else 1 + (groups == 2)} | dict.fromkeys(stages, 0)
        epidemic.infected += stages
        infectious += [stage for stage in stages if stage == stages[-1] or random.random() < 0.6]
        outcome = [[healthy], [immune], []][random.integers(3)]
        passages += [([a], b, rate()) for a, b in zip(stages, [*([each] for each in stages[1:]), outcome], strict=True)]
        if outcome == [immune]:
            starts[immune] = 0
            passages += [([immune], [healthy], rate())] * int(random.integers(2))
        if random.random() < 0.3:
            passages.append(([healthy], [immune] if immune in starts else [], rate(0.01, 0.1)))
        if has_beds and group == 0:
            starts |= {"H": 0, "beds": int(random.integers(1, 3))}
            if random.random() < 0.5:  # Or else they are isolated, and no part of the infection.
                epidemic.infected.append("H")
                infectious.append("H")
            passages += [([stages[-1], "beds"], ["H"], rate()), (["H"], ["beds", *outcome], rate())]
    for group in range(groups):
        epidemic.contacts.append(Contact(f"S{group}", f"I{group}_0", {each: rate(0.05, 0.5) for each in infectious}))
    starts["I0_0"] = 1
    return epidemic


def interventions(random, epidemic):
    """The keys of a model file that add imports, campaigns and lockdowns. All are over by the time 10.

    The contacts' weights are multiplied in place by what those change.
    """
    healthy, infected = (
        random.choice(names).item() for names in ([c.source for c in epidemic.contacts], epidemic.infected)
    )
    first, when = epidemic.infected[0], lambda: round(random.uniform(0, 8), 1)
    epidemic.starts["V"] = 0
    kinds = [
        {"when": f"t >= {when()}", "set": {first: f"{first} + 1"}},
        {"when": f"t > {when()}", "move": {f"S0 -> {first}": 0.3}},
        {"when": f"t >= {when()}", "move": {f"{healthy} -> V": 0.5}},
        {"when": f"t >= {when()}", "set": {healthy: f"0.6 * {healthy}", "V": f"V + 0.4 * {healthy}"}},
        {"when": f"{infected} >= 2", "set": {"open": 0.2}},
        {"when": f"{first} > 1 and t < 9", "set": {"open": 0.5, "lifted": "t + 1"}},
        {"when": "t >= lifted", "set": {"open": 1}},
        {"when": "t >= next and next < 7", "set": {"next": "next + 2.1", first: f"{first} + 1"}},
        {"when": f"t >= {when()}", "set": {first: 0}},
        {"when": f"{first} == 0 and 1 < t < 3", "move": {f"S0 -> {first}": 0.6}},
    ]
    events = [kinds[kind] for kind in random.choice(len(kinds), random.integers(4), replace=False)]
    factor = random.choice(["term", "(1 + 0.5 * cos(t))", "max(0.2, 1 - t / 5)", "(t < 3)", "1"])
    for contact in epidemic.contacts:
        contact.weights.update({each: f"{weight} * open * {factor}" for each, weight in contact.weights.items()})
    if random.random() < 0.5:
        epidemic.passages.append((["S0"], [first], random.choice(["imports", "0.2 * (2 <= t < 4)"]).item()))
    schedules = {"term": {0: 1, 0.1 + when(): 0.3, 9: 1.2}, "imports": {0: 0, 0.1 + when(): 0.2, 9: 0}}
    return {"parameters": {"open": 1, "lifted": 1e9, "next": 0.7}, "schedules": schedules, "events": events}
