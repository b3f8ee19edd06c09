"""MathML as text in a model file's arithmetic."""

import math
from collections.abc import Callable
from typing import Any

import libsbml

from epiwkb.model.expression import MAX_LENGTH, MAX_NESTING

_CHAINS = {libsbml.AST_PLUS: ("+", "0"), libsbml.AST_TIMES: ("*", "1")}
_FORMS = {
    (libsbml.AST_MINUS, 1): "(-{0})",
    (libsbml.AST_MINUS, 2): "({0} - {1})",
    (libsbml.AST_DIVIDE, 2): "({0} / {1})",
    (libsbml.AST_POWER, 2): "({0}^{1})",
    (libsbml.AST_FUNCTION_POWER, 2): "({0}^{1})",
    (libsbml.AST_FUNCTION_ROOT, 2): "({1}^(1 / {0}))",
    (libsbml.AST_FUNCTION_LOG, 2): "(log({1}) / log({0}))",
    (libsbml.AST_FUNCTION_LN, 1): "log({0})",
    (libsbml.AST_FUNCTION_EXP, 1): "exp({0})",
    (libsbml.AST_FUNCTION_ABS, 1): "abs({0})",
    (libsbml.AST_FUNCTION_TANH, 1): "tanh({0})",
    (libsbml.AST_FUNCTION_MIN, 2): "min({0}, {1})",
    (libsbml.AST_FUNCTION_MAX, 2): "max({0}, {1})",
    (libsbml.AST_CONSTANT_E, 0): repr(math.e),
    (libsbml.AST_CONSTANT_PI, 0): repr(math.pi),
}
_REFUSED = {libsbml.AST_NAME_TIME: "time-dependent rates", libsbml.AST_FUNCTION_DELAY: "delays"}
_MAX_VISITS = 300_000

Meaning = Callable[[str, int], str]
"""The text of a name, given how many molecules the formula takes from it (see `Formulas.text`)."""


class Formulas:
    def __init__(self, model: Any) -> None:
        self.model, self.depth, self.visits = model, 0, 0

    def text(self, node: Any, meaning: Meaning) -> str:
        """Raises ValueError for what is not supported.

        `X - 2` is offered to `meaning` whole, since there the 2 may count molecules, as in X (X − 1) (X − 2).
        """
        if node is None:
            raise ValueError("it has no formula. Add one.")
        self.depth, self.visits = self.depth + 1, self.visits + 1
        if self.depth > 3 * MAX_NESTING or self.visits > _MAX_VISITS:
            raise ValueError("its definitions are circular, or expand past the limit. Simplify them.")
        text = self._convert(node, meaning)
        if len(text) > MAX_LENGTH:
            raise ValueError(f"its formula expands past the limit of {MAX_LENGTH} characters. Simplify it.")
        self.depth -= 1
        return text

    def _convert(self, node: Any, meaning: Meaning) -> str:
        kind, children = node.getType(), _operands(node)
        if kind in _REFUSED:
            raise ValueError(f"{_REFUSED[kind]} are not supported. Remove the dependence.")
        if node.isNumber() or kind == libsbml.AST_NAME_AVOGADRO:
            return literal(node.getValue())
        if kind == libsbml.AST_NAME:
            return meaning(node.getName().strip(), 0)
        if kind == libsbml.AST_MINUS and len(children) == 2 and children[0].getType() == libsbml.AST_NAME:
            taken = children[1].getValue() if children[1].isNumber() else 0.0
            if taken > 0 and taken.is_integer():
                return meaning(children[0].getName(), int(taken))
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), children, meaning)
        if kind not in _CHAINS and (kind, len(children)) not in _FORMS:
            name = node.getName() or libsbml.formulaToL3String(node)[:60]
            raise ValueError(f"'{name}' is not supported in a formula. Use arithmetic, powers, exp and log.")
        parts = [self.text(child, meaning) for child in children]
        if kind in _CHAINS:
            sign, identity = _CHAINS[kind]
            return f"({f' {sign} '.join(parts) or identity})"
        return _FORMS[kind, len(parts)].format(*parts)

    def _call(self, name: str, arguments: list[Any], meaning: Meaning) -> str:
        function = self.model.getFunctionDefinition(name)
        if function is None or function.getNumArguments() != len(arguments):
            raise ValueError(f"no function '{name}' of {len(arguments)} arguments is defined. Define it.")
        bound = {function.getArgument(index).getName(): node for index, node in enumerate(arguments)}

        def inside(variable: str, taken: int) -> str:
            node = bound.get(variable)
            if node is None or node.getType() == libsbml.AST_NAME:
                return meaning(variable if node is None else node.getName(), taken)
            return less(self.text(node, meaning), taken)

        return self.text(function.getBody(), inside)


def literal(value: float) -> str:
    if not math.isfinite(value):
        raise ValueError("it has no finite value. Give it one.")
    text = str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return f"({text})" if value < 0 else text


def less(text: str, amount: int) -> str:
    return f"({text} - {amount})" if amount else text


def is_net_rate(node: Any, model: Any, depth: int = 0) -> bool:
    """Whether a law is, but for factors, one term less another: the usual form of forward less backward."""
    kind, children = node.getType(), _operands(node)
    if kind == libsbml.AST_FUNCTION and depth < MAX_NESTING:
        return is_net_rate(model.getFunctionDefinition(node.getName()).getBody(), model, depth + 1)
    if kind in (libsbml.AST_TIMES, libsbml.AST_DIVIDE):
        return any(is_net_rate(child, model, depth) for child in children[: 1 if kind == libsbml.AST_DIVIDE else None])
    if kind == libsbml.AST_PLUS:
        return any(child.isUMinus() or is_net_rate(child, model, depth) for child in children)
    return kind == libsbml.AST_MINUS and not children[-1].isNumber()


def _operands(node: Any) -> list[Any]:
    """The children, with libSBML's nested pairs of one + or × opened out."""
    operands, waiting = [], [node]
    while waiting:
        current = waiting.pop()
        if current is node or (current.getType() == node.getType() and node.getType() in _CHAINS):
            waiting += [current.getChild(index) for index in reversed(range(current.getNumChildren()))]
        else:
            operands.append(current)
    return operands
