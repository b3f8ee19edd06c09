"""The exceptions and the warning that users meet."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class EpiwkbError(Exception):
    """Bad input, or a question that a method cannot answer. The message names the remedy."""


class TooLarge(EpiwkbError):
    """A model would pass a limit once it is written out."""


class Inapplicable(EpiwkbError):
    """The input is sound, but this method cannot answer. Another may."""


class NoAnswer(Inapplicable):
    """The input is sound, but the question has no answer for it, by any method."""


class OutOfTime(Inapplicable):
    """The question's seconds are up, or the user has interrupted it."""

    def __init__(self, subject: object = None) -> None:
        cause = "the time ran out before there was an answer. Give it longer, with --seconds."
        super().__init__(f"{subject}: {cause}" if subject else cause)


class SolverFailure(Exception):
    """A numerical routine did not do what was asked of it. `solving` turns this into a message for users."""


class ValidityWarning(UserWarning):
    """An answer was given, but part of it lies outside the method's validity."""


def warn(message: str) -> None:
    warnings.warn(message, ValidityWarning, stacklevel=3)


@contextmanager
def solving(subject: object) -> Iterator[None]:
    """Report a failure of linear algebra or of an iteration in the block as a method that cannot answer."""
    from numpy.linalg import LinAlgError

    try:
        yield
    except (SolverFailure, LinAlgError) as error:
        raise Inapplicable(f"{subject}: a solver failed ({error}).") from None
    except OutOfTime:
        raise OutOfTime(subject) from None


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """Collects the block's validity warnings into the list that it yields. Others pass on."""
    notes: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", ValidityWarning)
        show = warnings.showwarning

        def note(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if not issubclass(category, ValidityWarning):
                show(message, category, *place, **more)
            elif str(message) not in notes:
                notes.append(str(message))

        warnings.showwarning = note
        yield notes


def kind_of(note: str) -> str:
    """Warnings that differ only in their numbers are of one kind."""
    return re.sub(r"[-+]?\d[\d.,e+-]*", "#", note)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the `known` names, or lists them."""
    names = list(known)
    close = [other for other in names if other.casefold() == name.casefold()]
    close = close or difflib.get_close_matches(name, names, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Use one of: {', '.join(names[:20])}." if names else "None is defined at this point."
