"""From the species of a plain model back to the names that its author wrote."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from epiwkb.common.arrays import Floats, Ints
from epiwkb.model.spec.shorthand.draft import Draft


@dataclass(frozen=True)
class Names:
    """I is a *whole*. I_adult is the *owner* of its stages and classes. In a plain file each species is both."""

    members: dict[str, tuple[int, ...]]
    """The species that each name adds up: the wholes, and then the other owners."""
    wholes: tuple[str, ...]
    owners: tuple[str, ...]
    """Of each species."""
    amounts: tuple[str, ...]
    """The names of `members`, with the reservoirs among them."""
    groups: tuple[str, ...]
    hidden: frozenset[str]

    @classmethod
    def of(cls, draft: Draft, species: Sequence[str], with_reservoirs: Sequence[str]) -> "Names":
        owner = {part: name for name, parts in draft.parts.items() for part in parts}
        whole = {own: name for name, names in draft.in_groups.items() for own in names.values()}
        written = [owner.get(name, name) for name in with_reservoirs]
        amounts = tuple(dict.fromkeys([*(whole.get(name, name) for name in written), *written]))
        owners = tuple(owner.get(name, name) for name in species)
        members: dict[str, tuple[int, ...]] = dict.fromkeys(amounts, ())
        for index, name in enumerate(owners):
            for each in {name, whole.get(name, name)}:
                members[each] += (index,)
        members = {name: indices for name, indices in members.items() if indices}
        wholes = tuple(name for name in members if name not in whole)
        return cls(members, wholes, owners, amounts, tuple(draft.shares), frozenset(draft.generated))

    def with_species(self, name: str) -> "Names":
        """For one more species, last. If it is the total that a name already stands for, that keeps its members."""
        members = self.members if name in self.members else self.members | {name: (len(self.owners),)}
        return replace(self, members=members, owners=(*self.owners, name))

    def derived(self, plain: Iterable[str]) -> list[str]:
        """Those of a plain file's derived names that its author defined."""
        return [name for name in plain if name not in self.hidden and name not in self.amounts]

    def in_each_group(self, name: str) -> list[str]:
        return [f"{name}_{group}" for group in self.groups]

    def owner(self, species: int) -> str:
        return self.owners[species]

    def whole(self, species: int) -> str:
        return next((name for name in self.wholes if species in self.members[name]), self.owners[species])

    def owners_of(self, species: Iterable[int]) -> list[str]:
        """Their owners, each once."""
        return list(dict.fromkeys(self.owners[each] for each in species))

    def together(self, species: Iterable[int]) -> list[str]:
        """Their owners, each once, or the whole in place of them where all its members are there."""
        listed = list(species)
        complete = {name for name in self.wholes if set(listed).issuperset(self.members[name])}
        return list(
            dict.fromkeys(whole if (whole := self.whole(each)) in complete else self.owners[each] for each in listed)
        )

    def added_up(self, counts: Floats | Ints, without: Collection[int] = ()) -> dict[str, Floats]:
        """Under each name, but for those that have a member among the species to go `without`."""
        shown = {name: list(indices) for name, indices in self.members.items() if not set(indices) & set(without)}
        return {name: counts[indices].sum(axis=0) for name, indices in shown.items()}
