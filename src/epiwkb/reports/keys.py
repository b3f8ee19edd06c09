"""A whole summary, a key to a line."""

from collections.abc import Collection
from typing import Any

_ERRORS = ("bulk_error", "cumulative_error", "tail_error", "zero_error", "relative_error")
_MEANINGLESS = 1e6
_ASKED: tuple[str, ...] = (
    "model",
    "size",
    "sizes",
    "species",
    "measure",
    "every",
    "reported",
    "start",
    "start_is",
    "until",
    "threshold",
    "reset_level",
)
_ASKED += ("time_unit", "period", "phase")
_AFTER_THE_ANSWER = (*_ERRORS, "method", "chosen_because", *_ASKED)
_MEANINGS = {
    "bulk_error": "total variation",
    "cumulative_error": "of the probability of any count or less",
    "tail_error": "relative, for tails down to 1e-6",
    "zero_error": "relative",
}


def in_order(summary: dict[str, Any], last: Collection[str]) -> dict[str, Any]:
    """The answer first, then its error and the method, then what was asked, and then any diagnostics."""

    def place(key: str) -> int:
        return (
            len(_AFTER_THE_ANSWER) if key in last else _AFTER_THE_ANSWER.index(key) if key in _AFTER_THE_ANSWER else -1
        )

    return {key: summary[key] for key in sorted(summary, key=place)}


def lines_of(summary: dict[str, Any]) -> list[str]:
    lines, width = [], max(map(len, summary))
    compared = summary["gaussian"] if isinstance(summary.get("gaussian"), dict) else {}
    for key, value in summary.items():
        label = key.replace("_", " ")
        if key == "gaussian" and compared:
            lines += ["", *_grid(_side_by_side(summary, value)), ""]
        elif key in compared:
            continue
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            lines += [label, *(f"  {line}" for line in _grid(value))]
        elif isinstance(value, dict) and any(isinstance(item, str) for item in value.values()):
            lines += [label, *(f"  {line}" for line in lines_of(value))]
        elif key in _ERRORS and value > _MEANINGLESS:
            lines.append(f"{label:<{width}}  unknown")
        elif key in _ERRORS or (key.endswith(("_error", "_stderr")) and value is not None):
            lines.append(f"{label:<{width}}  {value:.2g}" + (f" ({_MEANINGS[key]})" if key in _MEANINGS else ""))
        else:
            lines.append(f"{label:<{width}}  {text_of(value)}")
    return lines


def _side_by_side(summary: dict[str, Any], gaussian: dict[str, Any]) -> list[dict[str, Any]]:
    pairs: dict[str, tuple[Any, Any]] = {}
    for key, value in gaussian.items():
        if key == "quantiles":
            pairs |= {f"{float(level):.1%} quantile": (summary[key][level], value[level]) for level in value}
        else:
            pairs[key.replace("_", " ")] = summary[key], value
    return [{"": name, summary["method"]: ours, "gaussian": theirs} for name, (ours, theirs) in pairs.items()]


def _grid(rows: list[dict[str, Any]]) -> list[str]:
    cells = [
        [key.replace("_", " ") for key in rows[0]],
        *([text_of(value) for value in row.values()] for row in rows),
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def text_of(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} = {text_of(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(text_of, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.6g}" if isinstance(value, float) else "-" if value is None else str(value)
