"""Outbreaks that exact runs can also reach, most with small counts beside large ones."""

from typing import Any, NamedTuple


class Case(NamedTuple):
    model: dict[str, Any]
    asked: dict[str, Any]


def content(species: dict[str, Any], *reactions: str, **more: Any) -> dict[str, Any]:
    """From reactions written as 'A -> B : rate', or 'A -> B : rate : stages'."""
    entries = [dict(zip(("reaction", "rate", "stages"), text.split(":"), strict=False)) for text in reactions]
    return {"time_unit": "day", "species": species, "reactions": entries} | more


def sir(*more: str, beta: str = "0.5", others: dict[str, int] | None = None, **keys: Any) -> dict[str, Any]:
    reactions = f"S -> I : {beta} * S * I / 2e4", "I -> : I / 4", *more
    return content({"S": 20_000, "I": 5} | (others or {}), *reactions, **keys)


PEAK = {"measure": "peak"}
_CARE_HOME = sir("U -> C : U * (0.2 * I / 2e4 + 0.3 * C / 40)", "C -> : C / 4", others={"U": 40, "C": 0})
_TWO_TOWNS = sir("U -> J : U * (0.5 * J + 2e-4 * I) / 1e4", "J -> : J / 4", others={"U": 10_000, "J": 0})
_HOSPITAL = sir(
    "I -> H : 0.005 * I", "H -> ICU : H / 20", "H -> : H / 6", "ICU -> : ICU / 8", others={"H": 0, "ICU": 0}
)
_BEDS = sir(
    "I + B -> H : 0.01 * I * (B > 0)",
    "H -> B : H / 7",
    "I -> D : 0.002 * I * (B < 1)",
    others={"B": 120, "H": 0, "D": 0},
)
_AGES = content(
    {"S": "n - I", "I": {"adult": 5}},
    *("S -> I : 0.06 * S * contacts(I / n)", "I -> : I / 3 : 2"),
    groups={"baby": 60, "child": 4000, "adult": 16_000},
    mixing=[[1, 2, 4], [0.03, 9, 4], [0.015, 1, 7]],
)
_WATER = content(
    {"S": 10_000, "I": 5, "W": 0},
    *("S -> I : 0.15 * S * W / 1e4", "-> W : 2 * I", "W -> : 0.6 * W", "I -> : I / 4"),
)
_VECTOR = content(
    {"S": 10_000, "I": 5, "U": 300, "V": 0},
    *("S -> I : 6 * S * V / 1e4", "U -> V : 0.4 * U * I / 1e4", "V -> U : V / 8", "I -> : I / 5"),
)
_BRIEF_LATENCY = content({"S": 20_000, "E": 0, "I": 5}, "S -> E : 0.5 * S * I / 2e4", "E -> I : 8 * E", "I -> : I / 4")
_LOCKDOWN: dict[str, Any] = {"parameters": {"b": 0.5}, "events": [{"when": "I > 600", "set": {"b": 0.15}}]}
_AT_THE_PEAK: dict[str, Any] = {"parameters": {"b": 0.5}, "events": [{"when": "I > 3050", "set": {"b": 0.1}}]}
_BY_THE_WARD: dict[str, Any] = {"parameters": {"b": 0.5}, "events": [{"when": "H > 8", "set": {"b": 0.2}}]}
_CAMPAIGN: dict[str, Any] = {"events": [{"when": "t >= 15", "move": {"S ->": 0.3}}]}
_SEASONS = sir("-> S : 100", beta="0.3 * (1 + 0.6 * cos(2 * pi * t / 50))", period=50)

CASES = {
    "SIR": Case(sir(), {}),
    "SIR's peak": Case(sir(), PEAK),
    "nearly critical": Case(sir(beta="0.29"), {}),
    "R0 = 12": Case(sir(beta="3"), PEAK),
    "by day 20": Case(sir(), {"until": 20}),
    "a care home of 40": Case(_CARE_HOME, {"species": "C"}),
    "a second town": Case(_TWO_TOWNS, {"species": "J", "until": 60}),
    "intensive care": Case(_HOSPITAL, {"species": "ICU", **PEAK}),
    "hospital in all": Case(_HOSPITAL, {"species": "H + ICU", **PEAK}),
    "deaths for want of beds": Case(_BEDS, {"species": "D"}),
    "60 babies": Case(_AGES, {"species": "I_baby"}),
    "water": Case(_WATER, PEAK),
    "300 vectors": Case(_VECTOR, {}),
    "a brief latency": Case(_BRIEF_LATENCY, PEAK),
    "superspreading": Case(sir(dispersion={"I": {"k": 0.5, "classes": 6}}), PEAK),
    "a lockdown at 600": Case(sir(beta="b", **_LOCKDOWN), {}),
    "one near the peak": Case(sir(beta="b", **_AT_THE_PEAK), {}),
    "one at 8 in hospital": Case(
        sir("I -> H : 0.004 * I", "H -> : H / 7", beta="b", others={"H": 0}, **_BY_THE_WARD), {}
    ),
    "a campaign": Case(sir(**_CAMPAIGN), PEAK),
    "seasons": Case(_SEASONS, {"until": 120}),
}
