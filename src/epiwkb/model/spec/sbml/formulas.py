"""MathML as text in a model file's arithmetic."""

import math
from collections.abc import Callable
from typing import Any

import libsbml

from epiwkb.model.spec.expression import MAX_LENGTH, MAX_NESTING

_CHAINS = {libsbml.AST_PLUS: ("+", "0"), libsbml.AST_TIMES: ("*", "1")}
# A condition is 1 or 0, so `and` is the least of them.
_EXTREMES = {
    **dict.fromkeys((libsbml.AST_FUNCTION_MIN, libsbml.AST_LOGICAL_AND), "min"),
    **dict.fromkeys((libsbml.AST_FUNCTION_MAX, libsbml.AST_LOGICAL_OR), "max"),
}
_COMPARISONS = {
    libsbml.AST_RELATIONAL_GT: ">",
    libsbml.AST_RELATIONAL_GEQ: ">=",
    libsbml.AST_RELATIONAL_LT: "<",
    libsbml.AST_RELATIONAL_LEQ: "<=",
    libsbml.AST_RELATIONAL_EQ: "==",
    libsbml.AST_RELATIONAL_NEQ: "!=",
}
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
    (libsbml.AST_FUNCTION_SIN, 1): "sin({0})",
    (libsbml.AST_FUNCTION_COS, 1): "cos({0})",
    (libsbml.AST_FUNCTION_FLOOR, 1): "floor({0})",
    (libsbml.AST_FUNCTION_CEILING, 1): "(-floor(-{0}))",
    (libsbml.AST_LOGICAL_NOT, 1): "if({0}, 0, 1)",
    (libsbml.AST_LOGICAL_XOR, 2): "({0} != {1})",
    (libsbml.AST_CONSTANT_TRUE, 0): "1",
    (libsbml.AST_CONSTANT_FALSE, 0): "0",
    (libsbml.AST_NAME_TIME, 0): "time",
    (libsbml.AST_CONSTANT_E, 0): repr(math.e),
    (libsbml.AST_CONSTANT_PI, 0): repr(math.pi),
}
_MAX_VISITS = 300_000

Meaning = Callable[[str], str]
"""The text that a name stands for."""


class Formulas:
    def __init__(self, model: Any) -> None:
        self.model, self.depth, self.visits = model, 0, 0

    def text(self, node: Any, meaning: Meaning) -> str:
        """Raises ValueError for what is not supported."""
        if node is None:
            raise ValueError("it has no formula. Add one.")
        self.visits += 1
        if self.depth >= 3 * MAX_NESTING or self.visits > _MAX_VISITS:
            raise ValueError("its definitions are circular, or expand past the limit. Simplify them.")
        self.depth += 1
        try:
            text = self._convert(node, meaning)
        finally:
            self.depth -= 1
        if len(text) > MAX_LENGTH:
            raise ValueError(f"its formula expands past the limit of {MAX_LENGTH} characters. Simplify it.")
        return text

    def condition(self, node: Any, meaning: Meaning) -> str:
        """1 or 0. In SBML every number but 0 is true."""
        text = self.text(node, meaning)
        return text if node.isBoolean() else f"({text} != 0)"

    def _convert(self, node: Any, meaning: Meaning) -> str:
        kind, children = node.getType(), _operands(node)
        if kind == libsbml.AST_FUNCTION_DELAY:
            raise ValueError("delays are not supported. Remove the dependence.")
        if node.isNumber() or kind == libsbml.AST_NAME_AVOGADRO:
            return literal(node.getValue())
        if kind == libsbml.AST_NAME:
            return meaning(node.getName().strip())
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), children, meaning)
        read = self.condition if node.isLogical() else self.text
        if kind in _EXTREMES and children:
            parts = [read(child, meaning) for child in children]
            return f"{_EXTREMES[kind]}({', '.join(parts)})" if parts[1:] else parts[0]
        if kind in _COMPARISONS and children[1:]:
            return f"({f' {_COMPARISONS[kind]} '.join(self.text(child, meaning) for child in children)})"
        if kind == libsbml.AST_FUNCTION_PIECEWISE and children:
            return _piecewise([(self.text, self.condition)[i % 2](child, meaning) for i, child in enumerate(children)])
        if kind not in _CHAINS and (kind, len(children)) not in _FORMS:
            name = node.getName() or libsbml.formulaToL3String(node)[:60]
            raise ValueError(f"'{name}' is not supported in a formula. Use arithmetic, powers, exp, log, sin and cos.")
        parts = [read(child, meaning) for child in children]
        if kind in _CHAINS:
            sign, identity = _CHAINS[kind]
            return f"({f' {sign} '.join(parts) or identity})"
        return _FORMS[kind, len(parts)].format(*parts)

    def _call(self, name: str, arguments: list[Any], meaning: Meaning) -> str:
        if name == "rateOf":  # Before level 3 version 2, tools wrote it as a function with no body.
            raise ValueError("'rateOf' is not supported, since a count has no derivative. Use the reactions' ids.")
        function = self.model.getFunctionDefinition(name)
        if function is None or function.getNumArguments() != len(arguments):
            raise ValueError(f"no function '{name}' of {len(arguments)} arguments is defined. Define it.")
        bound = {function.getArgument(index).getName(): node for index, node in enumerate(arguments)}

        def inside(variable: str) -> str:
            return self.text(bound[variable], meaning) if variable in bound else meaning(variable)

        return self.text(function.getBody(), inside)


def literal(value: float) -> str:
    if not math.isfinite(value):
        raise ValueError("it has no finite value. Give it one.")
    text = str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return f"({text})" if value < 0 else text


def _piecewise(parts: list[str]) -> str:
    """A value and its condition in turn, and perhaps a value for the rest. Without that, the rest is taken as 0."""
    if len(parts) < 2:
        return parts[0] if parts else "0"
    return f"if({parts[1]}, {parts[0]}, {_piecewise(parts[2:])})"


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
