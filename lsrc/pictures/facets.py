"""Faceted figures from a sweep's table."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

import numpy as np

from ..ir.names import natural_order
from ..support.errors import LimitError, LsrcError, UsageError, suggestion
from ..sweeps.table import Row, read_table
from .canvas import Picture, format_of, label, picture, plain_ticks

_MOST_PANELS = 64
_UPRIGHT_LETTERS = 60  # as many as fit side by side under a figure
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000", "#8c6d31")
_MARKERS = "os^vDPX*<"
_BOXES, _POINTS = "A box holds the middle half of the runs.", "Each point is a run; lines join the medians."
_WORDS = {
    "inputs": "variables of the problem",
    "used_inputs": "variables of the problem",
    "k": "clause length or degree",
    "input_terms": "terms of the problem",
    "input_density": "density of the problem",
    "sat_variables": "variables of the last formula",
    "variables": "variables after compiling",
    "used_variables": "variables in use after compiling",
    "terms": "terms after compiling",
    "density": "share of all pairs that are coupled",
    "max_coefficient": "largest coefficient",
    "ising_terms": "terms of the Ising model",
    "cx": "two-qubit gates",
    "depth": "depth of the circuit",
    "seconds": "seconds to compile",
    "cost": "cost of the answer",
}


def _in_words(column: str) -> str:
    return _WORDS.get(column, column.replace("_", " "))


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _values(rows: list[Row], column: str | None) -> list[str]:
    values = {row[column] for row in rows} if column else {""}
    return sorted(values, key=natural_order if any(map(math.isnan, map(_number, values))) else _number)


def plot(
    table: str | PathLike[str],
    path: str | PathLike[str] | None = None,
    *,
    x: str = "used_inputs",
    y: str = "variables",
    colour: str = "pipeline",
    rows: str | None = None,
    columns: str | None = None,
    where: Mapping[str, object] | None = None,
    legend: Mapping[str, str] | None = None,
    box: bool = False,
    log: bool = False,
) -> Picture | None:
    """Plot the runs of a sweep.

    Args:
        table: The CSV file that `sweep` wrote.
        path: The picture to write, whose name ends in .svg, .png or .pdf. Without one, it is returned.
        x: The table's column for the horizontal axis.
        y: That for the vertical axis.
        colour: The column that has a series for each of its values.
        rows: The column that has a row of panels for each.
        columns: The column that has a column of panels for each.
        where: The value that each of these columns must have, for a run to be shown.
        legend: Words for the series, by their values, in place of those.
        box: Box plots, in place of points and a line through their medians.
        log: A logarithmic vertical axis.
    """
    if path is not None:
        format_of(path)
    selected = _select(fspath(table), [x, y, colour, rows, columns], where or {})
    data = [row for row in selected if _is_shown(row, x, y)]
    if not data:
        raise LsrcError(f"{table} has no selected row with a value for {x} and a number for {y}")
    series, downs, acrosses = (_values(data, each) for each in (colour, rows, columns))
    if max(len(downs) * len(acrosses), len(series)) > _MOST_PANELS:
        raise LimitError(
            f"a figure holds at most {_MOST_PANELS} panels and as many colours; narrow it with --where"
        )
    names = _legend(series, colour, legend or {})
    named = [] if all(math.isfinite(_number(row[x])) for row in data) else _values(data, x)
    points: dict[tuple[str, ...], dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    positions = {name: position for position, name in enumerate(named)}
    for row in data:
        key = row.get(rows or "", ""), row.get(columns or "", ""), row[colour]
        points[key][positions[row[x]] if named else float(row[x])].append(float(row[y]))
    positive = all(float(row[y]) > 0 for row in data)

    def paint(figure: Any) -> None:
        figure.set_size_inches(
            max(6.5, 1 + 2.6 * len(acrosses)), 1.6 + (2 if len(downs) > 1 else 3) * len(downs)
        )
        panels = figure.subplots(
            len(downs), len(acrosses), sharex=not (box or named), sharey="row", squeeze=False
        )
        for (i, j), axes in np.ndenumerate(panels):
            shown = [points[downs[i], acrosses[j], each] for each in series]
            (_boxes if box else _lines)(axes, shown)
            if named:
                places = sorted({int(x) for each in shown for x in each})
                ticks = [label(named[place][-30:]) for place in places]
                fit = len(ticks) * max(map(len, ticks), default=0) * len(acrosses) <= _UPRIGHT_LETTERS
                slant = {} if fit else {"rotation": 45, "ha": "right"}
                axes.set_xticks(range(len(places)) if box else places, ticks, **slant)
            axes.grid(alpha=0.25)
            if log:
                axes.set_yscale("log" if positive else "symlog")
                plain_ticks(axes.yaxis)
            titles = [
                f"{_in_words(key)}: {label(value)}"
                for key, value in ((rows, downs[i]), (columns, acrosses[j]))
                if key
            ]
            axes.set_title("\n".join(titles), size=8)
        handles = [panels[0, 0].plot([], [], **_style(i))[0] for i in range(len(series))]
        figure.legend(
            handles, names, loc="outside upper center", ncols=_legend_columns(figure, names), frameon=False
        )
        caption = _BOXES if box else _POINTS
        figure.supxlabel(
            f"{_in_words(x)}\n\n{caption}{_omissions(selected, x, y, colour)}", size=10, wrap=True
        )
        figure.supylabel(_in_words(y), size=10)

    return picture(paint, path)


def _legend(series: list[str], colour: str, given: Mapping[str, str]) -> list[str]:
    words = {str(value): str(text) for value, text in given.items()}
    if unknown := [value for value in words if value not in series]:
        raise UsageError(f"the legend names {unknown[0]}, but the series are {', '.join(series)}")
    prefix = "" if colour == "pipeline" else f"{_in_words(colour)}: "
    return [label(words.get(each, prefix + each), 60) for each in series]


def _legend_columns(figure: Any, names: list[str]) -> int:
    return max(1, int(figure.get_figwidth() / (0.7 + 0.07 * max(map(len, names)))))


def _select(table: str, columns: list[str | None], where: Mapping[str, object]) -> list[Row]:
    header, data = read_table(table)
    for name in filter(None, [*columns, *where]):
        if name not in header:
            raise UsageError(
                f"{table} has no column '{name}'{suggestion(name, header) or '; it has ' + ', '.join(header)}"
            )
    for key, value in where.items():
        if not (chosen := [row for row in data if row[key] == str(value)]):
            raise LsrcError(f"no row has {key} = {value}; there are {', '.join(_values(data, key)[:20])}")
        data = chosen
    return data


def _is_shown(row: Row, x: str, y: str) -> bool:
    return bool(row[x]) and math.isfinite(_number(row[y]))


def _omissions(selected: list[Row], x: str, y: str, colour: str) -> str:
    """A note on the rows that have no point, with the reason and the series."""
    missing: dict[str, Counter[str]] = defaultdict(Counter)
    for row in selected:
        if not _is_shown(row, x, y):
            failed, infeasible = row.get("status") == "error", row.get("feasible") == "0"
            reason = "failed" if failed else "are infeasible" if infeasible else "have no value"
            missing[reason][label(row[colour], 30)] += 1
    return "".join(
        f"\n{counts.total()} of {len(selected)} runs {reason} and are not shown: "
        + ", ".join(f"{count} of {name}" for name, count in counts.most_common(4))
        for reason, counts in missing.items()
    )


def _style(index: int) -> dict[str, Any]:
    colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4, "fillstyle": "none"}


def _lines(axes: Any, series: list[dict[float, list[float]]]) -> None:
    for index, points in enumerate(series):
        places = sorted(points)
        xs, ys = [x for x in places for _ in points[x]], [y for x in places for y in points[x]]
        axes.plot(xs, ys, linestyle="", **_style(index))
        axes.plot(places, [np.median(points[x]) for x in places], color=_style(index)["color"], linewidth=1)


def _boxes(axes: Any, series: list[dict[float, list[float]]]) -> None:
    places, width = sorted({x for points in series for x in points}), 0.8 / len(series)
    for index, points in enumerate(series):
        if not points:
            continue
        line = {"color": _style(index)["color"]}
        axes.boxplot(
            list(points.values()),
            positions=[places.index(x) + (index + 0.5) * width - 0.4 for x in points],
            widths=0.8 * width,
            manage_ticks=False,
            flierprops={"marker": ".", "markersize": 2, "markeredgecolor": line["color"]},
            **dict.fromkeys(("boxprops", "whiskerprops", "capprops", "medianprops"), line),
        )
    axes.set_xticks(range(len(places)), [f"{x:g}" for x in places])
