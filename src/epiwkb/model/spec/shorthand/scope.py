"""What a file's names mean in each group.

A *bare* name is one that differs between groups and is written without one, as I is. In a group's own copy of a formula
it becomes that group's, I_adult. A file without groups has no bare names.
"""

import re
from collections.abc import Iterable, Mapping
from functools import partial

import sympy

from epiwkb.common.arrays import Floats
from epiwkb.errors import suggest
from epiwkb.model.spec.expression import BUILT_IN_NAMES, NAME, normalise, parse
from epiwkb.model.spec.schema import ByGroup, formulas_in
from epiwkb.model.spec.shorthand.draft import Draft, Origin
from epiwkb.model.spec.shorthand.formulas import as_factor, rewritten, terms_of
from epiwkb.model.spec.shorthand.populations import CONTACTS, TOTAL

GROUP_SIZE = "n"
"""Unless the file has its own use for the name."""
SECTIONS = ("parameters", "species", "derived")

_WHOLE_MULTIPLE = re.compile(rf"(?:\d+\s*\*\s*)?({NAME})")


class _NeedsAGroup(ValueError):
    """A formula differs between groups, where none is meant."""


class Scope:
    """Its methods raise ValueError, with a remedy.

    Attributes:
        entries: Of each of the `SECTIONS`, by their names in one spelling.
        has_sizes: Whether `n` is a group's size.
        bare: The bare names, in the file's order, each with its name in every group.
    """

    def __init__(self, draft: Draft, matrices: Mapping[str, Floats]) -> None:
        self.groups, self._matrices = list(draft.sizes), matrices
        self.entries: dict[str, dict[str, ByGroup]] = {
            section: {normalise(name): value for name, value in getattr(draft.written, section).items()}
            for section in SECTIONS
        }
        defined = {name: value for entries in self.entries.values() for name, value in entries.items()}
        own = [*defined, *map(normalise, draft.written.schedules)]
        self.has_sizes = bool(self.groups) and GROUP_SIZE not in own
        own = [*[GROUP_SIZE] * self.has_sizes, *own]
        in_groups = (f"{name}_{group}" for name in own for group in self.groups)
        self._known = {name: sympy.Dummy() for name in (*own, "N", *BUILT_IN_NAMES, *in_groups)}
        for section in SECTIONS:
            for key, value in getattr(draft.written, section).items():
                with draft.at(Origin((section, key))):
                    self._check_definition(normalise(key), value)
        self.bare = {GROUP_SIZE: self._in_each_group(GROUP_SIZE)} if self.has_sizes else {}
        self._find_bare_names(defined)
        self.bare = {name: self.bare[name] for name in own if name in self.bare}

    def check(self, formula: str) -> None:
        """Before it is rewritten, so that a fault is shown in the author's own text."""
        if CONTACTS not in self._matrices and re.search(rf"\b{CONTACTS}\s*\(", formula):
            raise ValueError(f"{CONTACTS}() needs a matrix. Add `mixing: {{{CONTACTS}: FILE}}`, beside `groups`.")
        parse(formula, self._known, self._matrices)

    def require_among(self, names: Iterable[str], *sections: str) -> None:
        written = [name for section in sections for name in self.entries[section]]
        known = dict.fromkeys([*written, *self.plain_names(written)])
        if unknown := [name for name in names if name not in known]:
            raise ValueError(f"'{unknown[0]}' is not among the {' or '.join(sections)}. {suggest(unknown[0], known)}")

    def for_group(self, formula: str, group: str | None) -> str:
        """With that group's names, and with each sum over the groups written out."""
        sums = {name: partial(self._sum, name, group) for name in self._matrices}
        return rewritten(normalise(formula), partial(self.own, group=group), sums)

    def own(self, name: str, group: str | None) -> str:
        if name not in self.bare:
            return name
        if group is None:
            raise _NeedsAGroup(f"{name} differs between groups. Write {name}_{self.groups[0]}, or total({name}).")
        return self.bare[name][group]

    def differs(self, formula: str) -> bool:
        """Whether it has a bare name outside any `total`, or a group's contacts."""
        try:
            self.for_group(formula, None)
        except ValueError as error:  # Any other fault is met again when the formula is written, with its place.
            return isinstance(error, _NeedsAGroup)
        return False

    def group_named(self, name: str) -> str | None:
        """adult, for I_adult."""
        return max((group for group in self.groups if name[1:].endswith(f"_{group}")), key=len, default=None)

    def plain_names(self, names: Iterable[str]) -> list[str]:
        each = (self.bare[name].values() if name in self.bare else [name] for name in names)
        return list(dict.fromkeys(name for some in each for name in some))

    def additive(self) -> set[str]:
        """The bare names whose sum over the groups means something: H + ICU, but not I / n."""
        found = {*self.entries["species"], *[GROUP_SIZE] * self.has_sizes}
        terms = {
            name: [_WHOLE_MULTIPLE.fullmatch(term) for _, term in terms_of(normalise(str(formula)))]
            for name, formula in self.entries["derived"].items()
        }
        while more := {name for name in terms.keys() - found if all(each and each[1] in found for each in terms[name])}:
            found |= more
        return found & self.bare.keys()

    def _check_definition(self, name: str, value: ByGroup) -> None:
        if not isinstance(value, str) and not self.groups:
            raise ValueError("should be a single value. For one in each group, add `groups`.")
        if not isinstance(value, str) and self.group_named(name):
            raise ValueError("is one group's, so it should be a single value.")
        for formula in formulas_in(value):
            self.check(formula)

    def _find_bare_names(self, defined: Mapping[str, ByGroup]) -> None:
        """Every species is one. So is whatever is given by group, or is defined by a bare name."""
        others = {name: value for name, value in defined.items() if self.groups and not self.group_named(name)}

        def is_bare(name: str, value: ByGroup) -> bool:
            has_an_exception = not defined.keys().isdisjoint(self._in_each_group(name).values())
            return (
                name in self.entries["species"] or has_an_exception or not isinstance(value, str) or self.differs(value)
            )

        while found := [name for name, value in others.items() if name not in self.bare and is_bare(name, value)]:
            self.bare |= {name: self._in_each_group(name) for name in found}

    def _in_each_group(self, name: str) -> dict[str, str]:
        return {group: f"{name}_{group}" for group in self.groups}

    def _sum(self, function: str, group: str | None, argument: str) -> str:
        """Σⱼ Cᵢⱼ xⱼ, where i is the `group`."""
        if group is None and function != TOTAL:
            raise _NeedsAGroup(f"{function}() differs between groups, and this belongs to no one group.")
        weights = self._matrices[function][self.groups.index(group) if group else 0].tolist()
        terms = [
            f"{'' if weight == 1 else f'{weight:.15g} * '}{as_factor(self.for_group(argument, other))}"
            for other, weight in zip(self.groups, weights, strict=True)
            if weight
        ]
        return f"({' + '.join(terms) or 0})"
