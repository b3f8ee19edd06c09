"""Rewrite a formula as text, so that the result reads as its author would have written it.

Each formula has been parsed before it comes here, so its brackets match. The result is parsed again, as any file is.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache

from epiwkb.model.spec.definitions import names_in
from epiwkb.model.spec.expression import MAX_NESTING, NAME, TOKEN

MAX_WRITTEN_OUT = 100_000
"""Characters of one formula. Sums within sums, and definitions that use definitions, multiply its length."""

Pieces = list[tuple[str, str]]
"""The terms of a sum or the factors of a product, each with the sign before it."""

_LOGIC = {"<", ">", "<=", ">=", "==", "!=", "and", "or", "not", "&&", "||"}


def rewritten(text: str, rename: Callable[[str], str], sums: Mapping[str, Callable[[str], str]] | None = None) -> str:
    """With each name renamed. A call of one of the `sums` becomes what that makes of the text of its argument."""
    tokens, result = iter(TOKEN.finditer(text)), []
    for token in tokens:
        name, is_called = token["name"], text[token.end() :].lstrip().startswith("(")
        if name and is_called and sums and name in sums:
            opening = next(tokens)
            closing = next(each for each, depth in _with_depths(tokens) if depth < 0)
            result.append(token[0].replace(name, sums[name](text[opening.end() : closing.start()].strip())))
        else:
            result.append(token[0].replace(name, rename(name)) if name and not is_called else token[0])
    return _within_limit("".join(result))


def terms_of(text: str) -> Pieces:
    return _split(text, "+", "-")


def as_factor(text: str) -> str:
    """In brackets, unless it could follow `2 *` as it is."""
    return text if len(terms_of(text)) == 1 and not _is_condition(text) and text[0] not in "+-" else f"({text})"


class Rates:
    """What a rate is in proportion to. A derived name stands for its definition.

    A name *leads* a formula if it is a factor above the line in a term that is added. In β S I / (S + I) × exp(−a H),
    those are β, S and I.
    """

    def __init__(self, derived: Mapping[str, str]) -> None:
        self._derived = derived
        self.reads = cache(self._reads)
        self.leading = cache(self._leading)

    def in_proportion(self, rate: str, name: str, replacement: str) -> str | None:
        """With one factor `name` replaced in every term, or None if some term has none."""
        return _Replacing(self._derived, {name: replacement}, is_strict=True).formula(rate)

    def weighted(self, rate: str, replacements: Mapping[str, str]) -> str | None:
        """With one leading name replaced in each term that has one, or None if none has."""
        return _Replacing(self._derived, replacements, is_strict=False).formula(rate)

    def _reads(self, text: str) -> set[str]:
        found, waiting = set(), names_in(text)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += names_in(self._derived.get(name, ""))
        return found

    def _leading(self, text: str) -> set[str]:
        found, waiting = set(), [text]
        while waiting:
            terms = [term for sign, term in terms_of(waiting.pop()) if sign == "+" and not _is_condition(term)]
            for factor in (factor for term in terms for sign, factor in _split(term, "*", "/") if sign == "*"):
                if not re.fullmatch(NAME, factor):
                    opened = _Opened(factor)
                    waiting += [opened.arguments[place] for place in opened.places(is_strict=False)]
                elif factor not in found:
                    found.add(factor)
                    waiting += [self._derived[factor]] if factor in self._derived else []
        return found


class _Opened:
    """A factor such as `(a)` or `if(a, b, c)`, taken apart."""

    def __init__(self, factor: str) -> None:
        self.function, self.arguments = "", []
        is_power = len(_split(factor, "^", "**")) > 1
        if not is_power and (found := re.fullmatch(rf"({NAME})?\s*\((.*)\)", factor, re.DOTALL)):
            self.function, self.arguments = found[1] or "", [part for _, part in _split(found[2], ",")]

    def places(self, is_strict: bool) -> range:
        """Of the arguments that it is in proportion to, or, unless `is_strict`, that it is so over some range."""
        if self.function in ("", "if"):
            return range(self.function == "if", len(self.arguments))
        return range(len(self.arguments) if self.function in ("min", "max") and not is_strict else 0)


class _Replacing:
    """Each method returns None where it finds nothing to replace. If it `is_strict`, every term must have something."""

    def __init__(self, derived: Mapping[str, str], replacements: Mapping[str, str], is_strict: bool) -> None:
        self._derived, self._is_strict, self._depth = derived, is_strict, 0
        self._known: dict[str, str | None] = dict(replacements)
        self._names = set(replacements)

    def formula(self, text: str) -> str | None:
        if _is_condition(text) or self._depth > MAX_NESTING:
            return None
        self._depth += 1
        terms = terms_of(text)
        # What is subtracted counts only beside what is added: in I − I / 10, but not in N − I.
        added = [self._term(term) if sign == "+" else None for sign, term in terms]
        both = zip(terms, added, strict=True)
        replaced = [self._term(term) if sign == "-" and any(added) else new for (sign, term), new in both]
        self._depth -= 1
        if not (all if self._is_strict else any)(replaced):
            return None
        return _joined([(sign, new or old) for (sign, old), new in zip(terms, replaced, strict=True)])

    def _term(self, term: str) -> str | None:
        if self._is_strict and term == "0":
            return term
        factors = _split(term, "*", "/")
        # In I (1 + a I), it is the plain factor that stands for each case.
        for place in sorted(range(len(factors)), key=lambda place: factors[place][1] not in self._names):
            sign, factor = factors[place]
            if sign == "*" and (replaced := self._factor(factor)):
                return _joined([*factors[:place], (sign, replaced), *factors[place + 1 :]])
        return None

    def _factor(self, factor: str) -> str | None:
        if factor in self._derived and factor not in self._known:
            replaced = self.formula(self._derived[factor])
            self._known[factor] = replaced and f"({replaced})"
        if re.fullmatch(NAME, factor):
            return self._known.get(factor)
        opened = _Opened(factor)
        found = {place: self.formula(opened.arguments[place]) for place in opened.places(self._is_strict)}
        if not (found and (all if self._is_strict else any)(found.values())):
            return None
        return f"{opened.function}({', '.join(found.get(place) or old for place, old in enumerate(opened.arguments))})"


def _split(text: str, *signs: str) -> Pieces:
    """At each of the `signs` that is outside all brackets and follows a value. The first piece gets the first sign."""
    pieces, sign, begin, follows_value = [], signs[0], 0, False
    for token, depth in _with_depths(TOKEN.finditer(text)):
        if depth == 0 and follows_value and token["sign"] in signs:
            pieces.append((sign, text[begin : token.start()].strip()))
            sign, begin = token["sign"], token.end()
        follows_value = token["sign"] in (None, ")")
    return [*pieces, (sign, text[begin:].strip())]


def _joined(pieces: Pieces) -> str:
    return _within_limit(" ".join(part for piece in pieces for part in piece).partition(" ")[2])


def _is_condition(text: str) -> bool:
    return any(depth == 0 and token[0].strip() in _LOGIC for token, depth in _with_depths(TOKEN.finditer(text)))


def _with_depths(tokens: Iterator[re.Match[str]]) -> Iterator[tuple[re.Match[str], int]]:
    """Each with the number of brackets that are open after it."""
    depth = 0
    for token in tokens:
        depth += (token["sign"] == "(") - (token["sign"] == ")")
        yield token, depth


def _within_limit(text: str) -> str:
    if len(text) > MAX_WRITTEN_OUT:
        raise ValueError(f"written out, it passes the limit of {MAX_WRITTEN_OUT:,} characters. Simplify it.")
    return text
