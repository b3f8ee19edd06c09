"""What the Python API returns."""

import base64
import html
import importlib
import io
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from epiwkb.errors import EpiwkbError
from epiwkb.storage.files import atomic

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epiwkb.model.process.system import System
    from epiwkb.storage.tables import Columns

TABLE_SUFFIXES = (".csv", ".parquet")
PLOT_SUFFIXES = (".pdf", ".png", ".svg")

_NOTEBOOK_DPI = 150
_HTML_ROW = '<tr><th style="text-align: left; padding-right: 1em">{}</th><td style="text-align: left">{}</td></tr>'
_HTML_IMAGE = '<img src="data:image/png;base64,{}" alt="The plot of this answer" style="max-width: min(100%, 700px)">'


def checked_suffix(path: str | Path, suffixes: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise EpiwkbError(f"{path}: the suffix chooses the format. Use {' or '.join(suffixes)}.")
    return suffix


class Findings(NamedTuple):
    """What a question's `answer` returns, to its public function and to a study's job alike."""

    summary: dict[str, Any]
    columns: "Columns"
    seed: int | None = None
    """The master seed, if anything was random."""
    diagnostics: tuple[str, ...] = ()
    """The keys of the summary that only a user who asks for them is shown."""
    overlay: Mapping[str, Any] = MappingProxyType({})
    """What its plot draws besides the table and the summary."""
    provenance: Mapping[str, Any] = MappingProxyType({})
    """What a saved table must carry, besides that of its model, or in its place."""
    facts: Mapping[str, Any] = MappingProxyType({})
    """What its report and its plot read besides. Unlike the overlay, a study does not store it."""


@dataclass(frozen=True, eq=False)
class Result:
    """An answer: `table` has its rows, and `summary` its headline numbers and the method's health.

    It prints as a sentence or two and a few rows. A notebook also shows its plot.
    """

    summary: dict[str, Any]
    _columns: "Columns"
    _provenance: dict[str, Any]
    _drawing: str | None
    """The question's `plot`."""
    _words: str | None
    """And its `words`."""
    _diagnostics: tuple[str, ...]
    _facts: dict[str, Any]
    """Besides the summary: see `reports.report`."""

    @classmethod
    def of(
        cls, findings: Findings, system: "System | None", drawing: str | None, words: str | None, **facts: Any
    ) -> "Result":
        provenance, facts = dict(findings.provenance), {**findings.overlay, **findings.facts, **facts}
        if system is not None:
            size = {"size": system.size} if "size" in findings.summary else {}
            provenance = {**system.model.provenance(), **size, "seed": findings.seed} | provenance
            label = system.model.labels.get(str(findings.summary.get("species")))
            facts |= {"label": label, "uses_size": system.model.uses_size, "time_unit": system.model.time_unit}
            facts |= {"groups": system.model.names.groups, "mixing": system.model.document.matching}
        if "law" in facts:
            facts["law"] = replace(facts["law"], frequencies=None)  # A closure could not be pickled.
        return cls(findings.summary, findings.columns, provenance, drawing, words, findings.diagnostics, facts)

    def __repr__(self) -> str:
        return str(self._report())

    def _repr_html_(self) -> str:
        """For a notebook."""
        report, image = self._report(), ""
        rows = "".join(_HTML_ROW.format(*map(html.escape, row)) for row in report.rows)
        with suppress(EpiwkbError):  # It has no plot.
            self.plot().savefig(png := io.BytesIO(), format="png", dpi=_NOTEBOOK_DPI)
            image = _HTML_IMAGE.format(base64.b64encode(png.getvalue()).decode())
        return f"<p>{html.escape(report.opening)}</p><table>{rows}</table>{image}"

    def _report(self) -> Any:
        # By name, here and below, so that a job's digest of its source leaves the reports and the plots out.
        reports = importlib.import_module("epiwkb.reports.report")
        return reports.report_of(self._words, self.summary, self._facts | {"table": self._columns})

    def _in_full(self) -> str:
        """The opening, and then every key of the summary."""
        keys = importlib.import_module("epiwkb.reports.keys")
        lines = keys.lines_of(keys.in_order(self.summary, last=self._diagnostics))
        return "\n\n".join(filter(None, [self._report().opening, "\n".join(lines)]))

    @cached_property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(dict(self._columns))

    def save(self, path: str | Path) -> None:
        """Write the table as CSV or Parquet, by suffix. Parquet also keeps the model and the summary."""
        if checked_suffix(path, TABLE_SUFFIXES) == ".parquet":
            from epiwkb.storage.tables import write_columns  # It loads Arrow.

            write_columns(path, self._columns, {**self._provenance, "details": self.summary})
        else:
            with atomic(path) as scratch, scratch.open("wb") as file:
                self.table.to_csv(file, index=False)

    def plot(self, path: str | Path | None = None, ax: "Axes | Iterable[Axes] | None" = None) -> "Figure":
        """A Matplotlib figure, which is also written to `path` if one is given.

        With `ax`, its main panel is drawn there, and the figure is that of `ax`. Several axes take its panels in turn.
        """
        if self._drawing is None:
            raise EpiwkbError("this answer has no plot. Draw its `table`.")
        given = [] if ax is None else list(getattr(ax, "flat", ax)) if isinstance(ax, Iterable) else [ax]
        if not (all(hasattr(each, "plot") for each in given) and isinstance(path, str | os.PathLike | None)):
            raise EpiwkbError("plot takes the path of a file, and Matplotlib axes as in plot(ax=ax).")
        if path is not None:
            checked_suffix(path, PLOT_SUFFIXES)
        plots = importlib.import_module("epiwkb.plots.answers")
        return plots.draw(self._drawing, self.table, self._facts | self.summary, path, given)
