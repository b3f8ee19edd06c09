"""Open an SBML file, and refuse by name what epiwkb cannot run."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from epiwkb.errors import EpiwkbError
from epiwkb.storage.documents import decode, read_bytes

MAX_BYTES = 10_000_000
MAX_DEPTH = 100
MAX_ELEMENTS = 100_000

_MAY_BE_MISSING = re.compile(
    "required attribute '(constant|boundaryCondition|hasOnlySubstanceUnits|reversible|fast|exponent|scale|multiplier"
    "|useValues[Ff]romTriggerTime|initialValue|persistent)' is missing"
)
"""Level 3 requires these, and level 2 had defaults for them. The translation refuses where a default is a guess."""


def open_sbml(path: Path, text: str) -> Any:
    """The libSBML document for `checked_text(path)`, which must be kept alive while its model is in use."""
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + text)
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        detail = error.getMessage().strip().splitlines()[-1].strip()
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not _MAY_BE_MISSING.search(detail):
            problem = _explanation(error)
            raise EpiwkbError(f"{path}, line {error.getLine()}: is not valid SBML. Correct this: {problem}")
    if document.getModel() is None or document.getLevel() < 2:
        raise EpiwkbError(f"{path}: holds no SBML model of level 2 or 3. Export it again at one of those.")
    _refuse_unsupported(path, document)
    return document


def _explanation(error: Any) -> str:
    """libSBML's message is the rule, a reference to the standard, and then what it found in this file, if anything."""
    rule, *found = re.split(r"\nReference:.*", error.getMessage())
    return " ".join(("".join(found).strip() or rule).split())


def place(element: Any) -> str:
    name = element.getIdAttribute() or (element.getVariable() if hasattr(element, "getVariable") else "")
    return f"line {element.getLine()}, {element.getElementName()}" + (f" '{name}'" if name else "")


def checked_text(path: Path) -> str:
    """The text without its declaration. Deep nesting and entities are caught here, since they can crash libSBML."""
    raw = read_bytes(path, MAX_BYTES)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](iso-8859-\d|windows-125\d)["']""", raw, re.IGNORECASE)
    text = decode(raw, str(path), declared[1].decode() if declared else "utf-8-sig")
    text = re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text).rstrip("\x1a\0")
    parser, depth, elements = expat.ParserCreate(), 0, 0

    def refuse(problem: str) -> None:
        raise EpiwkbError(f"{path}, line {parser.CurrentLineNumber}: {problem}")

    def enter(*_: object) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > MAX_DEPTH or elements > MAX_ELEMENTS:
            refuse(f"passes the limit of {MAX_DEPTH} nested elements or {MAX_ELEMENTS:,} in all. Simplify it.")

    def leave(*_: object) -> None:
        nonlocal depth
        depth -= 1

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.EntityDeclHandler = lambda *_: refuse("declares an XML entity, which SBML does not use. Remove it.")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        refuse(f"is not well-formed XML ({expat.ErrorString(error.code)}). Correct it or export it again.")
    return text


def _has_delay(event: Any) -> bool:
    delay = event.getDelay().getMath() if event.isSetDelay() else None
    return delay is not None and not (delay.isNumber() and delay.getValue() == 0)


def _refuse_unsupported(path: Path, document: Any) -> None:
    model = document.getModel()
    rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
    reactions = list(model.getListOfReactions())
    events = list(model.getListOfEvents())
    features = {
        "events with a delay": [event for event in events if _has_delay(event)],
        "events with a priority": [event for event in events if event.isSetPriority() and events[1:]],
        "rate rules": [rule for rule in rules if rule.isRate()],
        "algebraic rules": [rule for rule in rules if rule.isAlgebraic()],
        "constraints": [constraint for constraint in model.getListOfConstraints() if constraint.isSetMath()],
        "fast reactions": [reaction for reaction in reactions if reaction.isSetFast() and reaction.getFast()],
        "conversion factors": [owner for owner in (model, *model.getListOfSpecies()) if owner.isSetConversionFactor()],
    }
    for feature, found in features.items():
        if found:
            raise EpiwkbError(
                f"{path}, {place(found[0])}: {feature} are not supported, and epiwkb does not drop them. "
                "Remove them, or express them as reactions."
            )
    for index in range(document.getNumPlugins() if document.getLevel() > 2 else 0):
        package = document.getPlugin(index).getPackageName()
        if package != "l3v2extendedmath" and document.getPackageRequired(package):
            raise EpiwkbError(f"{path}: the SBML package '{package}' is not supported. Export plain, flattened SBML.")
