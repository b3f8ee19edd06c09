"""Twenty more outbreaks for `leaping.py`. No constant or rule was chosen on these, and none may be."""

from typing import Any

from benchmarks.leaping_models import PEAK, Case, content, sir

_SILENT = content(
    {"S": 30_000, "E": 8, "A": 0, "I": 0},
    *("S -> E : S * (0.3 * A + 0.6 * I) / 3e4", "E -> A : 0.2 * E", "E -> I : 0.1 * E", "A -> : A / 6", "I -> : I / 3"),
)
_FUNERALS = content(
    {"S": 15_000, "I": 4, "F": 0},
    *("S -> I : S * (0.15 * I + 0.6 * F) / 1.5e4", "I -> F : I / 14", "I -> : I / 14", "F -> : F / 2"),
)
_STAFF = sir("W -> C : W * (0.8 * I / 2e4 + 0.1 * C / 25)", "C -> W : C / 10", others={"W": 25, "C": 0})
_TWO_STRAINS = sir("S -> J : 0.62 * S * J / 2e4", "J -> : J / 4", "I -> J : 2e-4 * I", others={"J": 0})
_CORE = content(
    {"S": "n - I", "I": {"core": 3}},
    *("S -> I : 0.02 * S * contacts(I / n)", "I -> : I / 7"),
    groups={"core": 150, "rest": 25_000},
    mixing=[[30, 25], [0.15, 9]],
)
_TRACING = sir("I -> Q : 30 * I / (60 + I)", "Q -> : Q / 10", beta="0.8", others={"Q": 0})
_DOSES = sir("S + V -> : 0.02 * V * S / 2e4", others={"V": 6000})
_CAUTION = content({"S": 40_000, "I": 10}, "S -> I : 0.6 * S * I / 4e4 / (1 + I / 800)", "I -> : I / 4")
_RELAPSE = sir("I -> L : I / 20", "L -> I : L / 40", others={"L": 0})
_HERD = content(
    {"U": 30_000, "V": 10, "S": 80, "I": 0},
    *("U -> V : 0.7 * U * V / 3e4", "V -> : V / 3", "S -> I : S * (1e-5 * V + 0.002 * I)", "I -> : I / 5"),
)
_MANY_STAGES = content(
    {"S": 12_000, "E": 0, "I": 6}, "S -> E : 0.7 * S * I / 1.2e4", "E -> I : E / 4 : 4", "I -> : I / 3 : 3"
)
_TWO_AT_ONCE = content({"S": 20_000, "I": 6}, "2 S -> 2 I : 0.22 * (S - 1) * S * I / 4e8", "I -> : I / 4")
_IMPORTS: dict[str, Any] = {"schedules": {"arrivals": {0: 0, 60: 3, 70: 0}, "b": {0: 0.27, 55: 0.6}}}
_RELEASE: dict[str, Any] = {"schedules": {"b": {0: 0.6, 14: 0.15, 45: 0.5}}}
_ON_AND_OFF: dict[str, Any] = {
    "parameters": {"b": 0.5},
    "events": [{"when": "I > 400", "set": {"b": 0.15}}, {"when": "I < 100", "set": {"b": 0.5}}],
}
_CULL: dict[str, Any] = {"events": [{"when": "I > 1000", "move": {"I ->": 0.9}}]}

UNSEEN = {
    "silent cases": Case(_SILENT, PEAK),
    "funerals": Case(_FUNERALS, {"species": "F", **PEAK}),
    "25 staff off sick": Case(_STAFF, {"species": "C", "until": 90, **PEAK}),
    "a second strain": Case(_TWO_STRAINS, {"species": "J"}),
    "a core of 150": Case(_CORE, {"species": "I_core"}),
    "the rest beside it": Case(_CORE, {"species": "I_rest", **PEAK}),
    "tracing that saturates": Case(_TRACING, {"species": "Q", **PEAK}),
    "6,000 doses": Case(_DOSES, {}),
    "caution": Case(_CAUTION, PEAK),
    "relapse": Case(_RELAPSE, {}),
    "80 keepers of a herd": Case(_HERD, {}),
    "seven stages": Case(_MANY_STAGES, PEAK),
    "two at once": Case(_TWO_AT_ONCE, {}),
    "late imports": Case(sir("-> I : arrivals", beta="b", **_IMPORTS), PEAK),
    "a lockdown lifted": Case(sir(beta="b", **_RELEASE), PEAK),
    "on and off": Case(sir(beta="b", **_ON_AND_OFF), {"until": 150}),
    "a cull": Case(sir(**_CULL), {}),
    "fading transmission": Case(sir(beta="0.8 * exp(-t / 25)"), {}),
    "subcritical from 5,000": Case(content({"I": 5000}, "I -> 2 I : 0.2 * I", "I -> : I / 4"), {}),
    "R0 = 6, nearly all": Case(sir(beta="1.5"), {}),
}
