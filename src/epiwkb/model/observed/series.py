"""A model file's `observations`: what each column of a record counts, and with what noise."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import pydantic
import sympy

from epiwkb.errors import suggest
from epiwkb.model.spec.printing import varies
from epiwkb.storage.documents import Section

NoiseKind = Literal["binomial", "poisson", "negative-binomial"]


def _noise_kind(text: Any) -> Any:
    kind = "-".join(str(text).casefold().replace("_", " ").split())
    if kind not in get_args(NoiseKind):
        raise ValueError(f"'{text}' is no kind of noise. {suggest(kind, get_args(NoiseKind))}")
    return kind


class ObservationEntry(Section):
    new: str | None = None
    present: str | None = None
    reported: str = "1"
    noise: Annotated[NoiseKind, pydantic.BeforeValidator(_noise_kind)] = "binomial"
    dispersion: str | None = None


@dataclass(frozen=True)
class Series:
    name: str
    subject: str
    """A species or a total, as it was written."""
    is_new: bool
    """Whether it counts the entries in an interval. Otherwise it counts those present at the interval's end."""
    noise: NoiseKind
    reported: sympy.Expr
    dispersion: sympy.Expr
    """Formulas in the parameters and the time. The second is 1 unless the noise is negative binomial."""
    place: str


def read_series(
    name: str,
    entry: ObservationEntry,
    parse: Callable[[str], sympy.Expr],
    at: Callable[..., AbstractContextManager[None]],
    place: str,
) -> Series:
    """`at(*keys)` puts a ValueError at those keys of the entry."""
    with at():
        if (subject := entry.new or entry.present) is None or (entry.new and entry.present):
            raise ValueError("it needs one of `new` and `present`, as in {new: I} or {present: H}.")
        if entry.noise == "negative-binomial" and entry.dispersion is None:
            raise ValueError("negative-binomial noise needs a `dispersion`: the k in variance = mean + mean² / k.")
        if entry.noise != "negative-binomial" and entry.dispersion is not None:
            raise ValueError(f"{entry.noise} noise has no `dispersion`. Add `noise: negative-binomial`.")
    with at("new" if entry.new else "present"):
        parse(subject)
    formulas = []
    for key, text in (("reported", entry.reported), ("dispersion", entry.dispersion or "1")):
        with at(key):
            formulas.append(require_of_parameters(parse(text)))
    return Series(name, subject, bool(entry.new), entry.noise, formulas[0], formulas[1], place)


def require_of_parameters(formula: sympy.Expr) -> sympy.Expr:
    if varies(formula) or any(symbol.name.startswith("v") for symbol in formula.free_symbols):
        raise ValueError("it cannot follow a count, or what an event sets. Use parameters and schedules.")
    return formula
