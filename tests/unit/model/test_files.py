"""Model files as people type them, and the ones that must be refused."""

import math

import numpy as np
import pytest
import sympy
from helpers import model
from hypothesis import example, given
from hypothesis import strategies as st

from epiwkb import EpiwkbError, check, load_model
from epiwkb.model.spec.expression import parse
from epiwkb.model.spec.loading import BUILT_IN
from epiwkb.model.spec.printing import vectorise
from epiwkb.model.structure.boundaries import checked_system

CLEAN = """\
parameters: {beta: 0.5, gamma: 0.25, eta: 0.00005}
species: {S: 1000000, I: 25}
reactions:
  - {reaction: S + I -> 2 I, rate: beta * S * I * I / N}
  - {reaction: I ->, rate: gamma * I}
  - {reaction: -> S, rate: eta}
"""


def system(tmp_path, text, encoding="utf-8"):
    (tmp_path / "m.yaml").write_bytes(text.encode(encoding))
    return checked_system(load_model(tmp_path / "m.yaml"), 1000)


def meaning(found):
    return found.start_counts.tolist(), found.changes.tolist(), [f"{rate:.14g}" for rate in found.rates(found.start)]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *[("1000000", new) for new in ("1e6", "1E+06", "1.0e6", "1_000_000", "10^6", "10⁶", "'1000000'", "1000 * N")],
        *[("0.00005", new) for new in ("5e-5", ".00005", "5×10⁻⁵", "5e−5", "1/20000", "beta / 1e4")],
        *[("I * I", new) for new in ("I^2", "I**2", "I²", "pow(I, 2)", "I·I", "max(I, 1) * I", "max(0, I, 1) * I")],
        *[("2 I", new) for new in ("2I", "I + I", "I+I", "2*I")],
        *[("->", new) for new in ("→", "-->", "=>")],
        *[("gamma", new) for new in ("γ", "lambda", "E", "NO", "on", "null", "exp", "pi", "Sa", "n0", "k1")],
        *[("I", new) for new in ("E", "NO", "Sa", "λ", "true")],
        *[("I ->,", f"I -> {new},") for new in ("∅", "0", "Ø", "None", "null", "nothing", "ϕ")],
        ("parameters:", "name: My model\nparameters:"),
        ("parameters: {", "base: &base {beta: 9, gamma: 7}\nmore: &more {beta: 8}\nparameters: {<<: [*more, *base], "),
        ("parameters: {beta: 0.5,", "base: &base {beta: 0.5}\nparameters: {<<: [*base, {beta: 3}],"),
        ("S: 1000000", "S: 1000025 - I"),
        ("reactions:", "derived: {a: 2 * b, b: S}\nreactions:"),
        ("25}", "24.999999999999996}"),
        ("25}", "025}"),
        ("\n", "\r\n"),
        ("\n", "  # note\n\n"),
        ("  - ", "\t- "),
        (" * ", "\u00a0*\u00a0"),
        ("beta: 0.5", "beta:0.5"),
        ("beta: 0.5", "beta: 2 * gamma"),
        ("rate: eta", "rate: “eta”"),
    ],
)
def test_spellings_mean_the_same(tmp_path, old, new):
    assert meaning(system(tmp_path, CLEAN.replace(old, new))) == meaning(system(tmp_path, CLEAN))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_mean_the_same(tmp_path, encoding):
    assert meaning(system(tmp_path, CLEAN.replace("beta", "β"), encoding)) == meaning(system(tmp_path, CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("parameters", "paramters", "line 1.*Did you mean 'parameters'"),
        ("rate: gamma", "rte: gamma", "line 5.*Did you mean 'rate'"),
        ("gamma * I", "gama * I", "line 5.*Did you mean 'gamma'"),
        ("I ->,", "i ->,", "line 5.*Did you mean 'I'"),
        (" eta: 0", " beta: 0", "line 1: duplicate key 'beta'"),
        ("I: 25", "I: 25, eta: 1", "line 2.*duplicate name 'eta'"),
        ("I: 25", "I: 25, N: 1", "line 2.*N is the system size"),
        ("0.5", "0,5", "line 1.*ambiguous"),
        ("0.5", "'0,5'", "line 1.*ambiguous"),
        ("1000000", "1,000,000", "line 2.*ambiguous"),
        ("gamma * I", "0,25 * I", "line 5.*ambiguous"),
        ("1000000", "1 000 000", "line 2.*operator is missing"),
        ("0.25", "-0.25", "line 5.*has the rate -6.25"),
        ("0.25", "1/0", "line 1.*not.*finite"),
        ("0.25", ".inf", "line 1"),
        ("0.25", "1e999", "line 1.*outside the range"),
        ("0.25", "gamma", "line 1.*circular"),
        ("gamma * I", "gamma", "line 5.*would make I negative"),
        ("I ->,", "2 I ->,", "line 5.*would make I negative"),
        ("1000000", "9007199254740993", r"line 2.*2\^53"),
        ("25}", "-3}", "line 2.*starting count is -3"),
        ("gamma * I", "\"__import__('os').system('true')\"", "line 5.*unknown function"),
        ("gamma * I", "I.real", "line 5.*not arithmetic"),
        ("gamma * I", "gamma * (I & 1)", "line 5.*not arithmetic"),
        ("gamma * I", "gamma * I * T", "line 5.*unknown name"),
        ("0.25", "!!python/name:os.system ''", "line 1.*tags"),
        ("S + I -> 2 I", "S + I <-> 2 I", "line 4.*reversible"),
        ("2 I", "1.5 I", "line 4.*whole number"),
        ("0.25", "9^9^9^9", "line 1.*exponent"),
        ("gamma * I", "((2 * I)^100)^100", "line 5.*exponent"),
        ("0.25", "(" * 500 + "1" + ")" * 500, "line 1.*nests deeper"),
        ("0.25", "[" * 5000, "line 1.*nests deeper"),
        ("eta}\n", "eta}\n" + "  - {reaction: -> S, rate: 1}\n" * 2600, "at most 2500"),
        ("eta}\n", "eta}\n#" + "x" * 300_000, "larger than the limit"),
        ("beta: 0.5", "a0: N, " + ", ".join(f"a{i + 1}: exp(a{i}) + log(a{i})" for i in range(60)), "limit of 20,000"),
        (
            "parameters",
            "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)) + "p",
            "aliases",
        ),
        (
            "{reaction: I ->, rate: gamma * I}",
            "I ->, gamma * I",
            r"line 5.*Write: - \{reaction: I ->, rate: gamma \* I\}",
        ),
        ("{reaction: I ->, rate: gamma * I}", "I -> S: gamma * I", r"line 5.*- \{reaction: I -> S, rate: gamma \* I\}"),
        ("{reaction: I ->, rate: gamma * I}", "[I -> S, gamma * I]", r"- \{reaction: I -> S, rate: gamma \* I\}"),
        ("{reaction: I ->, rate: gamma * I}", "I -> S @ max(I, 0)", r"- \{reaction: I -> S, rate: max\(I, 0\)\}"),
        ("{reaction: I ->, rate: gamma * I}", "I -> S", r"- \{reaction: I -> S, rate: RATE\}"),
        ("beta: 0.5", "beta: 0.5, N: S + I", r"line 1.*Write: derived: \{N: S \+ I\}"),
        ("I: 25}", "I: N}\nderived: {N: S + I}", r"line 3.*`total: S \+ I`"),
        ("{beta: 0.5", "{<<: 3, beta: 0.5", "line 1.*merges"),
        ("parameters: {", "parameters: &a {<<: *a, ", "aliases"),
        ("parameters", "base: &unused {a: 1}\nparameters", "unknown key 'base'"),
        ("parameters", "format: 2\nparameters", "Upgrade epiwkb"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_place(tmp_path, old, new, message):
    with pytest.raises(EpiwkbError, match=f"m.yaml.*{message}"):
        system(tmp_path, CLEAN.replace(old, new, 1))


def test_a_legacy_code_page_is_refused_not_guessed(tmp_path):
    with pytest.raises(EpiwkbError, match=r"line 1.*UTF-8"):
        system(tmp_path, CLEAN.replace("gamma", "µ"), "cp1252")


def test_a_rate_that_vanishes_through_a_conservation_law_is_sound(tmp_path):
    text = "species: {S: N - 1, I: 1}\nreactions:\n- {reaction: S -> I, rate: N - I}\n- {reaction: I -> S, rate: I}"
    assert system(tmp_path, text).dimension == 1


def test_parameters_that_are_defined_by_others_follow_them(tmp_path):
    changed = system(tmp_path, CLEAN.replace("0.5", "2 * gamma")).model.with_parameters({"gamma": "1/2"})
    assert checked_system(changed, 1000).rates(np.array([10, 10])).tolist() == [1, 5, 5e-5]


def _combine(parts):
    (left, a), sign, (right, b) = parts
    return f"({left} {sign} {right})", {"+": a + b, "-": a - b, "*": a * b}[sign]


TREES = st.recursive(
    st.sampled_from(
        [("x", 1.5), ("2", 2.0), ("-x^2", -2.25), ("2^-1^2", 0.5), ("6/x/2", 2.0), ("exp(x)", math.exp(1.5))]
    ),
    lambda inner: st.tuples(inner, st.sampled_from("+-*"), inner).map(_combine),
    max_leaves=12,
)


@given(TREES)
def test_arithmetic_has_its_usual_value(tree):
    x = sympy.Symbol("n0")
    assert vectorise([parse(tree[0], {"x": x})], [x])(1.5)[0] == pytest.approx(tree[1], abs=1e-9)


@given(st.integers(0, len(CLEAN) - 1), st.text("{}[](),:-#&*!|>'\"%@ \n0e.^/N", max_size=3), st.integers(0, 3))
def test_a_damaged_file_loads_or_gets_a_message(tmp_path_factory, at, inserted, removed):
    try:
        found = system(tmp_path_factory.mktemp("m"), CLEAN[:at] + inserted + CLEAN[at + removed :])
    except EpiwkbError as error:
        assert "m.yaml" in str(error)
    else:
        assert (found.rates(found.start) >= 0).all()


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_models_are_sound(name):
    assert checked_system(load_model(name), 1e4).rates(checked_system(load_model(name), 1e4).start).sum() > 0


def _call(parts):
    form, first, second = parts
    return form.format(first, second)


RATES = st.recursive(
    st.sampled_from(["X", "(X / N)", "k", "2", "(X / N - 2)", "(-k)"]),
    lambda inner: st.tuples(
        st.sampled_from(["abs({})", "min({}, {})", "max({}, {})", "({}^{})", "sqrt({})", "log({})", "({} / {})"]),
        inner,
        inner,
    ).map(_call),
    max_leaves=4,
)


@given(RATES)
@example("abs((X / N)^k - 2)")
@example("max(1 / X, (-2)^X)")
def test_any_rate_is_checked_or_gets_a_message(rate):
    try:
        found = check(model({"X": "N"}, f"-> X : N * {rate}", "X -> : X", k=1.5), 100)
    except EpiwkbError as error:
        assert str(error).startswith("test")
    else:
        assert found["independent_species"] == ["X"]


def test_a_kink_has_the_slope_of_its_side():
    (point,) = check(model({"X": "N"}, "-> X : N * abs((X / N)^k - 2)", "X -> : X", k=1), 100)["fixed_points"]
    assert (point["counts"]["X"], point["relaxation_time"]) == pytest.approx((100, 1 / 2))
