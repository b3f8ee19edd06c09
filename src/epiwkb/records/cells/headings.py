"""What a heading suggests. The `_HINTS` choose the warnings and the advice, and change no count."""

import re

_TIME_WORDS = {
    "date": "date datum fecha data when",
    "day": "day tag jour dia día giorno dag",
    "week": "week wk kw woche semaine semana settimana",
    "month": "month monat mois mes mese maand",
    "quarter": "quarter quartal trimestre",
    "year": "year yr jahr annee année año ano anno jaar",
    "index": "t time timestamp interval period index id step row",
}
"""By role. Of two in one heading the earlier counts, as in 'week of year'."""
_OF_TIMES = {"of", "the", "no", "nr", "num", "number", "iso", "epi", "mmwr", "calendar", "start", "end", "ending"}
_HALVING = {"half", "semi", "bi"}
"""'Half month' numbers the rows, and its unit is not the month."""
_ENDINGS = ("week", "woche", "month", "monat", "year", "jahr", "datum")
"""Of compounds, such as MMWRweek and Meldejahr."""
_JOINED = re.compile("date|day|week|month|year|of|iso|epi|num")
"""Parts of the likes of 'weekofyear'."""

CASES = {"cases", "case", "count", "counts", "reports", "notifications"}
CASES |= {"fälle", "faelle", "anzahl", "cas", "casos", "casi"}
_OF_CASES = {"new", "reported", "notified", "confirmed", "number", "no", "n", "of"}
_OF_CASES |= {"daily", "weekly", "monthly", "per", "day", "week", "month"}
"""Words that leave a heading plainly that of the cases."""
RATES = {"rate", "incidence", "percent"}
NOT_CASES = RATES | {"cumulative", "cum", "deaths", "death", "population"}

TOTAL = re.compile(
    r"(\d{4} )?(grand |sub-?|annual |year )?(totals?|totale|totaal|sum|summe|(ins)?gesamt|all|mean|average)\b.*",
    re.IGNORECASE,
)
"""The label of a row that sums up others."""
AGE = re.compile(r"(patient.)?(age|âge|alter|edad|età|leeftijd)(.(in.)?\(?(years|yrs|y)\)?)?", re.IGNORECASE)
"""It shows a list of people. 'Age 0-4' is a heading of counts."""

_HINTS = {
    "cases": r"\b(cases?|counts?|confirm|positi[vf]|infect|notif|in[cf]\b|incid"
    r"|cas(os|i)?\b|f(ä|ae)lle|anzahl)",
    "amount": r"\b(value|n|nb|num|number|freq\w*|total|all)\b",
    "new": r"\b(new|daily|weekly|nuov|nuev|nov[oa]s|neu|nouveau)",
    "rate": r"\b(rates?|percent\w*|pct|ratio|share|prevalence|inzidenz|taux|tasa|taxa|avg|average|mean|smoothed)\b"
    r"|%|\bper (1\d+|million|thousand|capita)|100 ?(k|000)|\binc ?100",
    "code": r"\b(id|\w*codes?|c[oó]d(igo|ice)?|fips|zip|ags|ibge|insee|uid|lat(itude)?|lon(g|gitude)?|pop\w*)\b",
    "other": r"\b(low(er)?|high|up(per)?|deaths?|dead|deceased|"
    r"recover\w*|test\w*|births?|icu|age|spec\w*|est)\b",
    "running total": r"\b(cum(ul\w*)?|a[ck]+umul\w*|kumul\w*|ytd|to date|tot(al[ei]?)?)\b",
    "place": r"\b(city|town|region|country|county|district|state|province|"
    r"location|place|area|site|land|kreis|fips|code)\b",
    "person": r"\b(onset|outcome|patient|dob|birth)\b|^(case )?(id|no|number)$",
    "year": r"\b(season|saison|temporada|year)\b",
}


def hints_at(what: str, heading: str) -> bool:
    """`what` is a key of `_HINTS`."""
    return bool(re.search(_HINTS[what], " ".join(re.findall(r"[^\W_]+|%", _parted(heading)))))


def words_of(heading: str) -> set[str]:
    """Of 'Week ending', 'week_ending' and 'WeekEnding' alike."""
    return set(re.findall(r"[^\W\d_]+", _parted(heading)))


def roles_in(heading: str) -> list[str]:
    """The keys of `_TIME_WORDS` that it has a word for."""
    stems = _stems(heading)
    if stems & _HALVING and stems & {"day", "week", "month", "year"}:
        return ["index"]
    return [role for role, names in _TIME_WORDS.items() if stems & set(names.split())]


def is_plainly_time(heading: str) -> bool:
    return _stems(heading) <= _OF_TIMES.union(_HALVING, *map(str.split, _TIME_WORDS.values()))


def is_plainly_cases(heading: str) -> bool:
    words = words_of(heading)
    return bool(words & CASES) and words <= CASES | _OF_CASES


def _parted(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()


def _stems(heading: str) -> set[str]:
    stems = set()
    for word in words_of(heading):
        parts = _JOINED.findall(word)
        ending = next((ending for ending in _ENDINGS if word.endswith(ending)), word)
        stems |= set(parts) if "".join(parts) == word and word != "weekday" else {ending}
    return stems
