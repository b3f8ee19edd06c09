"""The sizes of the groups, and the contacts between them."""

from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.model.spec.expression import FUNCTIONS, MAX_SIZE, normalise
from epiwkb.model.spec.shorthand.draft import Draft, Origin
from epiwkb.model.spec.shorthand.labels import suffix_of

TOTAL, CONTACTS = "total", "contacts"

_ROUNDED_SHARES = 0.011
"""By how much shares may miss 1, as three of 0.33 do."""
_LOPSIDED = 0.05
"""A smaller imbalance is too little to show which way round a matrix is."""
_FAR_BETTER = 2
"""The factor by which the transpose's imbalance must be less."""


def read_groups(draft: Draft) -> int | None:
    """Set the draft's `shares` and `sizes`. Return the population, if the groups are whole counts."""
    sizes: dict[str, Fraction] = {}
    for label, text in draft.written.groups.items():
        with draft.at(Origin(("groups", label))):
            group, size = suffix_of(label), _number(draft, text)
            if not group or group.casefold() in map(str.casefold, sizes):
                raise ValueError("its name does not tell it from the others. Use other letters or digits.")
            if not 0 < size <= MAX_SIZE:
                raise ValueError("a group needs members. Give its share of N or its count, or leave it out.")
            sizes[group] = Fraction(f"{size:.15g}")
    total = sum(sizes.values(), Fraction())
    are_shares = abs(total - 1) <= _ROUNDED_SHARES
    with draft.at(Origin(("groups",))):
        if not are_shares and max(sizes.values()) < 1:
            raise ValueError(f"the shares add up to {float(total):g}. Make that 1, or give counts.")
    draft.shares = {group: float(size / total) for group, size in sizes.items()}

    # The running total is rounded, so the sizes are whole and add up to N.
    scale = "N" if total == 1 else f"N / {float(total):.15g}"
    *running_totals, _ = accumulate(sizes.values())
    ends = [*(f"floor({float(each):.15g} * {scale} + 0.5)" for each in running_totals), "N"]
    formulas = [ends[0], *(f"{end} - {begin}" for begin, end in pairwise(ends))]
    draft.sizes = dict(zip(sizes, formulas, strict=True))
    are_counts = not are_shares and all(size.denominator == 1 for size in sizes.values())
    return int(total) if are_counts else None


def read_mixing(draft: Draft) -> dict[str, Floats]:
    """The matrix of each function that sums over the groups. Unless the file has a `contacts`, that adds up all."""
    matrices = {}
    for name, rows in draft.written.mixing.items():
        with draft.at(origin := Origin(("mixing", name))):
            if normalise(name) in (TOTAL, *FUNCTIONS) or not normalise(name).isidentifier():
                raise ValueError(f"'{name}' cannot be the name of a function. Use one such as contacts, or home.")
            matrix = matrices[normalise(name)] = _matrix(draft, rows)
        imbalance, if_transposed = (_imbalance(each, list(draft.shares.values())) for each in (matrix, matrix.T))
        if imbalance > max(_LOPSIDED, _FAR_BETTER * if_transposed):
            draft.doubts.append(
                f"{draft.place(origin)}: the matrix looks transposed. Two groups should count as many contacts with "
                f"each other, but they disagree by {imbalance:.0%}, and by {if_transposed:.0%} in its transpose. A row "
                "must be the group whose member makes the contacts. For a file, `transposed: true` swaps its rows and "
                f"columns, as in `{name}: {{file: FILE, transposed: true}}`."
            )
    if matrices:
        matrices.setdefault(CONTACTS, np.sum(list(matrices.values()), axis=0))
    return {**matrices, TOTAL: np.ones((len(draft.shares),) * 2)}


def _matrix(draft: Draft, rows: list[list[str]]) -> Floats:
    groups = len(draft.shares)
    if len(rows) != groups or any(len(row) != groups for row in rows):
        raise ValueError(f"there are {groups} groups, so it needs {groups} rows of {groups} numbers.")
    values = {text: _number(draft, text) for text in dict.fromkeys(text for row in rows for text in row)}
    if (least := min(values.values())) < 0:
        raise ValueError(f"{least:g} is no number of contacts. Use 0 or more.")
    return np.array([[values[text] for text in row] for row in rows])


def _number(draft: Draft, text: str) -> float:
    """It may use the parameters that are the same for all groups."""
    parameters = {normalise(name): value for name, value in draft.written.parameters.items()}
    number = draft.value_of(
        text, {name: value if isinstance(value, str) else "1" for name, value in parameters.items()}
    )
    for name in sorted(draft.shaping):
        in_groups = (f"{name}_{suffix_of(label)}" for label in draft.written.groups)
        if not (isinstance(parameters[name], str) and parameters.keys().isdisjoint(in_groups)):
            raise ValueError(f"{name} differs between groups, so it cannot be used here. Make it a factor of the rate.")
    return number


def _imbalance(matrix: Floats, shares: list[float]) -> float:
    """Σ |nᵢ Cᵢⱼ − nⱼ Cⱼᵢ| / Σ (nᵢ Cᵢⱼ + nⱼ Cⱼᵢ), over i ≠ j. It is 0 if every contact is counted from both its ends."""
    between = np.array(shares)[:, None] * matrix * (1 - np.eye(len(shares)))
    return float(np.abs(between - between.T).sum() / (2 * between.sum() or 1))
