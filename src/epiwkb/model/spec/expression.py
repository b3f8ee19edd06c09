"""Parse arithmetic into SymPy, without evaluating any of the text.

Names are looked up in a table of generated symbols, so nothing that a user wrote reaches
generated code, and `S`, `E` and `lambda` are names like any other.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import reduce

import sympy

from epiwkb.errors import suggest
from epiwkb.model.spec.kinks import TIE, Absolute, Floor, Greatest, Least, When

MAX_LENGTH = 5000
MAX_NESTING = 30
MAX_EXPONENT = 100
MAX_COUNT = 2**53
MAX_SIZE = 10**40
"""N is no count: for a model in moles it is Avogadro's number. Whole numbers are kept exact up to here."""

TIME = sympy.Symbol("t", nonnegative=True)
BUILT_IN_NAMES = {"t": TIME, "time": TIME, "pi": sympy.Float(math.pi, 17), "π": sympy.Float(math.pi, 17)}
"""Names that a file may use without defining them. It may also define them as something else."""

NAME = r"[^\W\d]\w*"
TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:\d+(?:_\d+)*\.?(?:\d+(?:_\d+)*)?|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>{NAME})"
    r"|(?P<sign>\*\*|[<>=!]=|&&|\|\||\S))"
)
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_OPERATORS = str.maketrans("−–×·⋅∗÷⁄", "--****//") | str.maketrans({"≥": ">=", "≤": "<=", "≠": "!="})
_UNARY = {
    "exp": sympy.exp,
    "log": sympy.log,
    "ln": sympy.log,
    "log10": lambda value: sympy.log(value, 10),
    "sqrt": sympy.sqrt,
    "abs": Absolute,
    "tanh": sympy.tanh,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "floor": Floor,
}
_BINARY = ("min", "max", "pow", "if")
FUNCTIONS = (*_UNARY, *_BINARY)
_COMPARISONS = {
    ">": lambda excess: When(excess, 1, 0),
    "<": lambda excess: When(-excess, 1, 0),
    ">=": lambda excess: When(-excess, 0, 1),
    "<=": lambda excess: When(excess, 0, 1),
    "==": lambda excess: When(excess, 0, When(-excess, 0, 1)),
    "!=": lambda excess: When(excess, 1, When(-excess, 1, 0)),
}


def normalise(text: str) -> str:
    """One spelling for what looks alike: µ and μ, − and -, x² and x^2."""
    text = _SUPERSCRIPT.sub(lambda found: f"^({found[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_OPERATORS).strip()


def require_name(name: str) -> None:
    if not re.fullmatch(NAME, name):
        raise ValueError(f"'{name}' is not a name. Use letters, digits and _, starting with a letter.")


def parse(
    text: str, names: Mapping[str, sympy.Expr] | None = None, sums: Collection[str] = (), longest: int = MAX_LENGTH
) -> sympy.Expr:
    """The expression in `text`, or without `names` the number. Raises ValueError, with a remedy, for anything else.

    `sums` are further functions of one argument, such as `total`. Only their syntax is checked.
    """
    if len(text) > longest:
        raise ValueError(f"the expression is longer than the limit of {longest} characters. Shorten it.")
    text = normalise(text)
    if comma := re.search(r"(?<![\w.])\d+,\d+", text):
        spacing = " Between two arguments, put a space after it." if "(" in text else ""
        raise ValueError(
            f"the comma in '{comma[0]}' is ambiguous. Write a decimal point and no thousands separator.{spacing}"
        )
    parser = _Parser(text, names, sums)
    expression = parser.expression()
    if parser.tokens:
        raise parser.unexpected()
    return expression


def number(value: object) -> float:
    """A finite number from a Python number, or from text such as `1e6` or `1/13`."""
    if isinstance(value, str):
        return float(parse(value))
    try:
        if not isinstance(value, bool) and math.isfinite(value):  # type: ignore[arg-type]
            return float(value)  # type: ignore[arg-type]
    except (TypeError, OverflowError):
        pass
    raise ValueError(f"{value!r} is not a finite number. Write one such as 0.5 or 1e6.")


def whole(value: object) -> int:
    """A whole number from 0 to 2^53, forgiving the rounding error in 24.999999999999996."""
    real = number(value)
    exact = parse(value) if isinstance(value, str) else value
    if exact > MAX_COUNT:  # type: ignore[operator]
        raise ValueError(f"{real:g} is past 2^53, where whole numbers lose digits. Use a smaller one.")
    if real < 0 or abs(real - round(real)) > 1e-14 * real:
        raise ValueError(f"{real:g} is not a whole number of 0 or more. Write one such as 500 or 1e6.")
    return round(real)


def system_size(value: object) -> int:
    """A value of N: a whole number from 1 to MAX_SIZE."""
    real = number(value)
    if real > float(MAX_SIZE):
        raise ValueError(f"{real:g} is past the limit of {MAX_SIZE:g}. Use a smaller one.")
    # Past 2^53 a float stands for its shortest decimal, so that 6.022e23 is the same as text and as a number.
    size = int(Fraction(repr(real))) if real >= MAX_COUNT else whole(value)
    if size < 1:
        raise ValueError("0 is too few: it must be at least 1.")
    return size


class _Parser:
    """Recursive descent, with the usual precedence: -a^b is -(a^b), and a^b^c is a^(b^c)."""

    def __init__(self, text: str, names: Mapping[str, sympy.Expr] | None, sums: Collection[str]) -> None:
        self.text = text if len(text) < 80 else text[:77] + "..."
        self.names, self.is_number, self.sums = names or {}, names is None, sums
        self.tokens = [(str(found.lastgroup), found[0].strip()) for found in TOKEN.finditer(text)][::-1]
        self.depth = 0

    def accept(self, *signs: str) -> str | None:
        return self.tokens.pop()[1] if self.tokens and self.tokens[-1][1] in signs else None

    def unexpected(self) -> ValueError:
        if not self.tokens:
            return ValueError(f"'{self.text}' ends too soon. Complete it, and check its brackets.")
        kind, token = self.tokens[-1]
        if token == "=":
            return ValueError(f"'=' in '{self.text}' is not arithmetic. To compare, write >= or ==.")
        if kind != "sign" or token == "(":
            return ValueError(f"an operator is missing before '{token}' in '{self.text}'. Multiply with *.")
        return ValueError(f"'{token}' in '{self.text}' is not arithmetic. Use numbers, names, + - * / ^ and brackets.")

    def checked(self, expression: sympy.Expr) -> sympy.Expr:
        """Refuse early what SymPy would go on to expand into enormous integers."""
        if expression.is_number:
            value = expression.evalf(17)
            if not (value.is_real and math.isfinite(value)):
                raise ValueError(f"'{self.text}' is not a finite real number. Check divisions and powers.")
            if not expression.is_Rational or max(abs(expression.p), expression.q) > MAX_SIZE:
                return sympy.Float(float(value), 17)
        elif expression.has(sympy.zoo, sympy.nan, sympy.I):
            raise ValueError(f"'{self.text}' is not finite and real. Check divisions and powers.")
        return expression

    def expression(self) -> sympy.Expr:
        return self.sum() if self.is_number else self.either()

    def either(self) -> sympy.Expr:
        """A condition is 1 where it holds and 0 elsewhere, so it can also stand in a product."""
        value = self.both()
        while self.accept("or", "||"):
            value = When(value, 1, When(self.both(), 1, 0))
        return value

    def both(self) -> sympy.Expr:
        value = self.comparison()
        while self.accept("and", "&&"):
            value = When(value, When(self.comparison(), 1, 0), 0)
        return value

    def comparison(self) -> sympy.Expr:
        """10 <= t < 20 holds if each of its two comparisons does."""
        is_negated = "not" not in self.names and self.accept("not")
        left = value = self.sum()
        tests = []
        while sign := self.accept(*_COMPARISONS):
            right = self.sum()
            excess = left - right
            is_tie = excess.is_Float and left.is_number and abs(excess) <= TIE * abs(left)
            tests.append(_COMPARISONS[sign](sympy.S.Zero if is_tie else excess))
            left = right
        if tests:
            value = reduce(lambda first, second: When(first, second, 0), tests)
        return When(value, 0, 1) if is_negated else value

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while sign := self.accept("+", "-"):
            terms.append(self.product() if sign == "+" else -self.product())
        return self.checked(sympy.Add(*terms))

    def product(self) -> sympy.Expr:
        factors = [self.signed()]
        while sign := self.accept("*", "/"):
            factors.append(self.signed() if sign == "*" else self.checked(1 / self.signed()))
        return self.checked(sympy.Mul(*factors))

    def signed(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ValueError(f"the expression nests deeper than the limit of {MAX_NESTING}. Flatten it.")
        if sign := self.accept("-", "+"):
            value = -self.signed() if sign == "-" else self.signed()
        else:
            value = self.atom()
            if self.accept("^", "**"):
                value = self.power(value, self.signed())
        self.depth -= 1
        return value

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        inner = [abs(part.exp) for part in base.atoms(sympy.Pow) if part.exp.is_number]
        if exponent.is_number and abs(exponent) * max([1, *inner]) > MAX_EXPONENT:
            raise ValueError(f"an exponent in '{self.text}' is past the limit of {MAX_EXPONENT}. Lower it.")
        if base.is_number and exponent.is_number and not exponent.is_Integer:
            base = sympy.Float(base, 17)
        return self.checked(base**exponent)

    def atom(self) -> sympy.Expr:
        if self.accept("("):
            return self.closed(self.expression())
        if not self.tokens or self.tokens[-1][0] == "sign":
            raise self.unexpected()
        kind, token = self.tokens.pop()
        if kind == "number":
            value = float(token)
            if not math.isfinite(value) or (value == 0 and re.search("^[^eE]*[1-9]", token)):
                raise ValueError(f"{token[:40]} is outside the range 1e-308 to 1e308. Rescale it.")
            exact = Fraction(token.replace("_", "")) if value and len(token) < 60 else Fraction(value)
            return self.checked(sympy.Rational(exact.numerator, exact.denominator))
        if (token in FUNCTIONS or token in self.sums or token not in self.names) and self.accept("("):
            return self.checked(self.call(token))
        if token in self.names:
            return self.names[token]
        if self.is_number:
            raise ValueError(f"'{self.text}' is not a number. Write one such as 0.5, 1e6 or 1/13.")
        raise ValueError(f"unknown name '{token}'. {suggest(token, self.names)}")

    def call(self, function: str) -> sympy.Expr:
        if function in _UNARY:
            return _UNARY[function](self.closed(self.expression()))
        if function in self.sums:
            self.closed(self.expression())
            return sympy.Dummy()
        if function not in _BINARY:
            raise ValueError(f"unknown function '{function}'. {suggest(function, [*self.sums, *FUNCTIONS])}")
        arguments = [self.either()]
        while self.accept(","):
            arguments.append(self.either())
        if function == "if":
            if len(arguments) != 3:
                raise ValueError("if takes three arguments. Write if(t < 30, this, otherwise).")
            return self.closed(When(*arguments))
        if len(arguments) < 2 or (function == "pow" and len(arguments) > 2):
            raise ValueError(f"{function} takes two arguments. Write {function}(a, b).")
        if len(arguments) > MAX_NESTING:
            raise ValueError(f"{function} has more than the limit of {MAX_NESTING} arguments. Remove some.")
        return self.closed(reduce({"pow": self.power, "min": Least, "max": Greatest}[function], arguments))

    def closed(self, value: sympy.Expr) -> sympy.Expr:
        if not self.accept(")"):
            raise self.unexpected()
        return value
