"""One result on one page."""

import math
import os
import textwrap
from collections.abc import Callable
from functools import partial

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from qplus.comparison.result import Comparison
from qplus.core.wording import Line
from qplus.plotting import style
from qplus.plotting.comparison import comparison_page
from qplus.plotting.distributions import posterior
from qplus.plotting.edges import cumulative_edges, nearest_states
from qplus.plotting.files import new_figure
from qplus.plotting.maps import stars
from qplus.plotting.tables import table
from qplus.result.result import Result
from qplus.result.summary import blocks, is_shown

_Panel = Callable[[Axes], object]

# In inches.
_WIDTH, _TITLE_HEIGHT, _MAP_HEIGHT, _ROW_HEIGHT, _LINE_HEIGHT = (
    9.5,
    0.3,
    4.6,
    2.5,
    0.155,
)
_LABEL_WIDTH = 0.95
_CHARACTERS = 54
_MOST_IN_ROW = 4


def page(
    result: Result | Comparison, path: str | os.PathLike[str] | None, *, overwrite: bool
) -> Figure:
    """Return the figure of `Result.plot` or `Comparison.plot`."""
    if isinstance(result, Comparison):
        return comparison_page(result, path, overwrite=overwrite)
    lines, rows = _wrapped(result), _in_rows(_panels(result))
    top = max(_MAP_HEIGHT, _LINE_HEIGHT * len(lines) + 0.2)
    heights = [top, *[_ROW_HEIGHT] * len(rows)]
    size = _WIDTH, _TITLE_HEIGHT + sum(heights)
    with new_figure(size, path, overwrite=overwrite) as figure:
        title = textwrap.shorten(result.cluster.name, 90, placeholder="...")
        figure.suptitle(title, fontsize=12, fontweight="bold", **style.AS_TYPED)
        parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[
            :, 0
        ]
        left, right = parts[0].subfigures(1, 2)
        stars(result, left.subplots()).set_anchor("N")
        offset = partial(offset_copy, right.transSubfigure, figure)
        for number, (label, text) in enumerate(lines):
            y = -0.3 - number * _LINE_HEIGHT
            right.text(
                0, 1, label, weight="bold", transform=offset(0.05, y), **style.AS_TYPED
            )
            right.text(
                0, 1, text, transform=offset(0.1 + _LABEL_WIDTH, y), **style.AS_TYPED
            )
        for part, row in zip(parts[1:], rows, strict=True):
            for ax, panel in zip(
                part.subplots(1, len(row), squeeze=False)[0], row, strict=True
            ):
                panel(ax)
    return figure


def _panels(result: Result) -> list[_Panel]:
    panels: list[_Panel] = [
        partial(table, rows)
        for estimator in result.estimators
        if callable(own := getattr(estimator, "panels", None))
        for rows in own(result)
    ]
    panels += [
        partial(posterior, result, parameter=name)
        for name, estimate in result.estimates.items()
        if estimate.distribution is not None and is_shown(name, result)
    ]
    if is_shown("D", result) and nearest_states(result):
        panels.append(partial(cumulative_edges, result))
    drawable = {k: rows for k, rows in result.tables.items() if "plot" in rows.meta}
    return panels + [partial(_titled_table, *item) for item in drawable.items()]


def _titled_table(name: str, rows: Table, ax: Axes) -> None:
    if not table(rows, ax).get_title():
        words = name.replace("_", " ")
        ax.set_title(words[:1].upper() + words[1:], **style.AS_TYPED)


def _in_rows(panels: list[_Panel]) -> list[list[_Panel]]:
    """Share the panels out evenly, so that no row has a gap."""
    count = 1 if len(panels) == _MOST_IN_ROW else math.ceil(len(panels) / 3)
    rows = np.array_split(range(len(panels)), count) if panels else []
    return [[panels[index] for index in row] for row in rows]


def _wrapped(result: Result) -> list[Line]:
    lines: list[Line] = []
    for block in blocks(result):
        for label, text in block:
            parts = textwrap.wrap(text.replace("+/-", "±"), _CHARACTERS)
            lines += zip([label] + [""] * len(parts), parts, strict=False)
        lines.append(("", ""))
    return lines[:-1]
