"""What `fit` and `forecast` share: from a model and a file to the series that are watched, and their counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy

from epiwkb.common.units import YEAR, days_in
from epiwkb.errors import EpiwkbError, suggest, warn
from epiwkb.inference.data import Data
from epiwkb.methods.core.interface import Uncertainty
from epiwkb.methods.core.settings import Settings
from epiwkb.model.observed.family import Family
from epiwkb.model.observed.series import Series, require_of_parameters
from epiwkb.model.observed.watched import noise_numbers, watching
from epiwkb.model.process.suspicions import warn_of_net_entries
from epiwkb.model.process.system import System
from epiwkb.model.process.totals import sum_called, with_total_as_species
from epiwkb.model.spec.expression import normalise
from epiwkb.model.spec.loading import ModelSource
from epiwkb.model.structure.ending import infection_of
from epiwkb.questions.answers.read_record import options_for, read_for
from epiwkb.questions.core import systems
from epiwkb.questions.core.inputs import Number
from epiwkb.questions.core.subject import default_species, guessed
from epiwkb.questions.core.systems import Values
from epiwkb.records.record import Options, Record

if TYPE_CHECKING:
    from epiwkb.records.parse.files import Source

_YEARS_FROM = 1000
_OUT_OF_SEASON = 14
"""Days, by which a dated record may miss the model's time of year with no warning."""


class Observing(NamedTuple):
    family: Family
    data: Data
    chief: int
    """The series that was asked about, or else the first."""
    columns: list[str | None]
    """For each series, the file's column, if it has one."""
    is_summed: bool
    """Whether the record's labels are the first days of its intervals."""

    def heading(self) -> dict[str, Any]:
        """The first keys of a summary."""
        system, data = self.family.central.system, self.data
        summary = {"model": system.model.name, "size": system.size, "time_unit": system.model.time_unit}
        summary |= {"every": data.every, "begins": data.begins}
        if not data.length:
            return summary
        gaps = int(np.isnan(data.counts).all(axis=1).sum())
        series = {each.name: column for each, column in zip(self.family.central.series, self.columns, strict=True)}
        span = {"intervals": data.length - gaps, "missing": gaps, "first": data.labels[0], "last": data.labels[-1]}
        return summary | {"observed": {"file": data.name, "columns": series, **span}}

    def overlay(self) -> dict[str, Any]:
        """What a report or a plot needs of the record and its series."""
        meanings = {each.name: [each.subject, each.is_new, each.noise] for each in self.family.central.series}
        return {"meanings": meanings, "record_counts": self.data.counts.T, "record_labels": self.data.labels}


def prepare(
    model: ModelSource,
    size: Number | None,
    parameters: Values,
    start: Values,
    settings: Settings,
    reported: Number | None,
) -> System:
    """Its noise is checked here, so that a range which makes that invalid is refused with the others."""
    system = systems.prepare(model, size, parameters, start, from_start=True, settings=settings)
    series = [*system.model.observations.values(), _of_new_cases(system, default_species(system.model), reported)]
    noise_numbers(system, series, np.zeros(1))
    return system


def observing(system: System, uncertainty: Uncertainty | None, inputs: Mapping[str, Any]) -> Observing:
    observed, options = inputs["observed"], options_for(inputs["observed"], inputs)
    series, chief = _series(system, inputs["species"], inputs["reported"])
    records = [None] * len(series) if observed is None else _records(system, series, chief, observed, options, inputs)
    data = _data(records, inputs["begins"] or 0.0, inputs["every"])
    _warn_of_the_end(data, records)
    if inputs["begins"] is None:
        _warn_of_the_numbering(data)
        _warn_of_the_season(system, data, records)
    infected = infection_of(*with_total_as_species(system, default_species(system.model)))
    central = watching(system.model, system.size, series, infected)
    family = Family(system.model, central, uncertainty.edges if uncertainty else ())
    return Observing(
        family,
        data,
        chief,
        [(record.column or "rows") if record else None for record in records],
        any(record.is_summed for record in records if record),
    )


def _series(system: System, asked: str | None, reported: Number | None) -> tuple[list[Series], int]:
    """The model's own, and after them the new cases of any other species that was asked about."""
    model, series = system.model, list(system.model.observations.values())
    if series and asked is not None:
        wanted = " ".join(normalise(asked).split())
        matches = [each for each in series if normalise(each.name) == wanted]
        matches += [each for each in series if " ".join(normalise(each.subject).split()) == wanted]
    else:
        matches = series
    if matches and reported is not None:
        raise EpiwkbError(f"{matches[0].place}: this says how much is reported, so leave out --reported.")
    if matches:
        return series, series.index(matches[0])
    try:
        total = sum_called(model, guessed(system) if asked is None else asked)
    except EpiwkbError as error:
        raise EpiwkbError(
            f"{error} Its observations are {', '.join(model.observations)}." if series else error
        ) from None
    for species in total.weights:
        warn_of_net_entries(model, species)
    added = _of_new_cases(system, total.name, reported)
    return [*series, replace(added, name=f"new {total.name}") if series else added], len(series)


def _of_new_cases(system: System, subject: str, reported: Number | None) -> Series:
    place = f"{system.model.name}, reported"
    try:
        share = require_of_parameters(system.model.formula(str(1 if reported is None else reported)))
    except ValueError as error:
        raise EpiwkbError(f"{place}: {error}") from None
    return Series("cases", subject, True, "binomial", share, sympy.S.One, place)


def _records(
    system: System,
    series: Sequence[Series],
    chief: int,
    observed: "Source",
    options: Options,
    inputs: Mapping[str, Any],
) -> list[Record | None]:
    """For each series. Columns are matched by name, unless there is just one series to read."""
    from epiwkb.records.table import NoSuchColumn  # It loads pandas.

    def read(each: Series, column: str | None) -> Record:
        if options.line_list and not each.is_new:
            raise EpiwkbError(f"{each.place}: a list of people gives new cases, and not those who are present.")
        own = replace(options, column=column, cumulative=options.cumulative and each.is_new)
        return read_for(system, inputs["every"], observed, own, each.is_new)

    def named(each: Series) -> Record | None:
        try:
            return read(each, each.name)
        except NoSuchColumn as error:
            if error.asked != each.name:
                raise
            return None

    names = list(system.model.observations)
    records: list[Record | None] = [None] * len(series)
    if options.column is not None or options.line_list or not names:
        if len(names) > 1 and options.column not in names and not inputs["species"]:
            raise EpiwkbError(
                f"{system.model.name}: say which observation the counts are of, with --species. {suggest('', names)}"
            )
        only = names.index(options.column) if options.column in names else chief
        records[only] = read(series[only], options.column)
        return records
    records[: len(names)] = map(named, series[: len(names)])
    if len(names) == 1 and not records[0]:
        records[0] = read(series[0], None)
    if not any(records):
        raise EpiwkbError(
            f"{system.model.name}: no column of the file is named as an observation is. Name them {', '.join(names)}, "
            "or give one with --column and --species."
        )
    if lacking := [name for name, record in zip(names, records, strict=False) if not record]:
        warn(f"{next(filter(None, records)).name}: it has no column {' or '.join(lacking)}, so that is not observed.")
    return records


def _data(records: Sequence[Record | None], begins: float, every: float) -> Data:
    """It runs from the file's first row, even if that is empty, to the last count of any series."""
    present = [record for record in records if record]
    labels = max(([*record.empty_before, *record.labels] for record in present), key=len, default=[])
    counts = np.full((len(labels), len(records)), np.nan)
    for column, record in zip(counts.T, records, strict=True):
        if record:
            column[len(record.empty_before) :][: len(record.counts)] = record.counts
    return Data(present[0].name if present else "", counts, labels, begins, every)


def _warn_of_the_end(data: Data, records: Sequence[Record | None]) -> None:
    for record in filter(None, records):
        after = [*record.empty_before, *record.labels, *record.empty_after][data.length :]
        if after:
            warn(
                f"{data.name}: from {after[0]} on it has no whole interval with a count, so the record ends with "
                f"{data.labels[-1]}. Nothing later is used, even if it has cases."
            )
        elif record.may_be_cut_short:
            warn(
                f"{data.name}: its last row comes before the end of the interval from {data.labels[-1]}, which is "
                "taken as whole. If it is not yet over it will look like a fall, so take its rows out."
            )


def _warn_of_the_numbering(data: Data) -> None:
    """Numbers in the thousands are years, or a spreadsheet's dates."""
    if data.length and data.labels[0].isdecimal() and max(data.every, 1) < int(data.labels[0]) < _YEARS_FROM:
        warn(
            f"{data.name}: its first row is numbered {data.labels[0]}, and is taken as the model's first interval. If "
            "the model starts earlier, give that time with --begins. If it is right, give --begins 0."
        )


def _warn_of_the_season(system: System, data: Data, records: Sequence[Record | None]) -> None:
    """A model whose rates repeat each year is taken to begin at New Year."""
    unit, record = days_in(system.model.time_unit), next(filter(None, records), None)
    if not (unit and record and record.day_of_year is not None and system.seasons):
        return
    day = (record.day_of_year - len(record.empty_before) * unit * data.every) % YEAR
    if abs(unit * system.seasons.period - YEAR) < 1 and _OUT_OF_SEASON < day < YEAR - _OUT_OF_SEASON:
        warn(
            f"{data.name}: it begins on day {day:.0f} of the year, and is set at the time 0 of the model's seasons. "
            f"If that time is New Year, give --begins {day / unit:.3g}. If it is right, give --begins 0."
        )
