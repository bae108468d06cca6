"""A measure's per-star or per-bin table, or the cells of an estimator's grid."""

from typing import Any, Literal

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, ScalarFormatter

from qplus.core.errors import QPlusError
from qplus.estimators.pca_grid import PCAGrid, grid_table
from qplus.plotting import style
from qplus.plotting.arrows import draw_arrows
from qplus.plotting.maps import frame_map
from qplus.result.result import Result

_MOST_MARKS = 50_000
_SHAPES = "osD^v"


def table(table: Table, ax: Axes | None = None) -> Axes:
    """Draw one of a result's ``tables``, as its ``meta["plot"]`` says.

    That is a dict, which a plugin's table can have too. Of a very long table, an even
    sample of 50,000 rows is drawn.

    - Any plot can have a ``title``, and ``labels``: a dict of each column's axis label.
    - A map of the columns ``x`` and ``y`` names a column as ``color``, or as ``groups``
      (0 is none). ``level`` is a color to rule.
    - ``arrows`` names two columns to draw on a map as vectors, with any ``color``
      centered on 0. Over 200 rows, each arrow is the median of a few neighbors. None
      is drawn over 3 times as long as the median one.
    - A graph names the columns ``x`` and ``y``, and perhaps ``error`` and ``fit``.
      ``style`` is ``"line"``, ``"points"`` or ``"bars"``; ``log`` is ``"x"``, ``"y"``
      or ``"xy"``; and ``mark`` and ``level`` are an x and a y to rule.
    - With the ``style`` ``"cells"``, the rows are the cells of a grid in ``x`` and
      ``y``, colored by ``color``. ``point`` is the cluster's x and y on it.

    Parameters
    ----------
    table : `~astropy.table.Table`
    ax : `~matplotlib.axes.Axes`, optional

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import qplus.plotting
    >>> from matplotlib.figure import Figure
    >>> found = qplus.measure(qplus.models.fractal(1.6, 5, 3, seed=1), "indicate")
    >>> ax = qplus.plotting.table(found["indicate_stars"], Figure().subplots())
    """
    plot = dict(table.meta.get("plot", {}))
    is_map = bool(plot.keys() & {"color", "groups", "arrows"})
    plot = {"x": "x", "y": "y", **plot} if is_map else plot
    named = [plot.get(key) for key in ("x", "y")]
    named += [plot[key] for key in ("error", "fit", "color", "groups") if key in plot]
    named += plot.get("arrows", [])
    if not len(table) or not set(named) <= set(table.colnames):
        raise QPlusError(
            "A table to draw needs rows, and a meta['plot'] that names its columns, as "
            "in {'x': 'radius', 'y': 'density'}."
        )
    ax = style.axes_or_new(ax)
    if is_map and plot.get("style") == "cells":
        _draw_cells(ax, table, plot)
    elif "arrows" in plot:
        draw_arrows(ax, table, plot)
    else:
        sample = table[:: -(-len(table) // _MOST_MARKS)]
        (_draw_map if is_map else _draw_graph)(ax, sample, plot)
    if "title" in plot:
        ax.set_title(plot["title"])
    return ax


def pc_grid(
    result: Result,
    ax: Axes | None = None,
    *,
    parameter: Literal["D", "L"] = "D",
    statistic: Literal["mean", "std"] = "mean",
) -> Axes:
    """Draw the grid that ``pca-grid`` used, with a star at the cluster's place.

    Parameters
    ----------
    result : `~qplus.Result`
    ax : `~matplotlib.axes.Axes`, optional
    parameter : {"D", "L"}, optional
        What to color the cells by. Empty ones are white.
    statistic : {"mean", "std"}, optional
        Its mean or its standard deviation over the library's clusters in the cell.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import qplus.plotting
    >>> from matplotlib.figure import Figure
    >>> result = qplus.analyze(qplus.models.fractal(1.6, 5, 3, seed=1))
    >>> ax = qplus.plotting.pc_grid(result, Figure().subplots(), parameter="L")
    """
    grids = [each for each in result.estimators if isinstance(each, PCAGrid)]
    if not grids:
        raise QPlusError("There is no grid to draw. Use the estimator pca-grid.")
    if parameter not in ("D", "L") or statistic not in ("mean", "std"):
        raise QPlusError("The parameter must be D or L, and the statistic mean or std.")
    return table(grid_table(grids[0], result, parameter, statistic), ax)


def _label(rows: Table, plot: dict[str, Any], key: str) -> str:
    return style.label(plot[key], rows[plot[key]].unit, plot.get("labels"))


def _draw_cells(ax: Axes, rows: Table, plot: dict[str, Any]) -> None:
    (x, across), (y, up) = (
        np.unique(style.floats(rows, plot[axis]), return_inverse=True) for axis in "xy"
    )
    cells = np.full((len(y), len(x)), np.nan)
    cells[up, across] = style.floats(rows, plot["color"])
    mesh = ax.pcolormesh(x, y, cells, cmap=style.COLORMAP, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=_label(rows, plot, "color"))
    if "point" in plot:
        star = {"ms": 13, "mfc": "white", "mec": "black", "mew": 1}
        ax.plot(*plot["point"], "*", label="This cluster", **star)
    ax.use_sticky_edges = False
    ax.set(xlabel=_label(rows, plot, "x"), ylabel=_label(rows, plot, "y"))


def _draw_map(ax: Axes, rows: Table, plot: dict[str, Any]) -> None:
    points = np.column_stack([style.floats(rows, plot[axis]) for axis in "xy"])
    marks = {
        "s": style.marker_size(len(rows)) ** 2,
        "lw": 0,
        "rasterized": len(rows) > style.MOST_VECTORS,
    }
    if "groups" in plot:
        group = style.floats(rows, plot["groups"])
        ax.scatter(*points[group == 0].T, color="#BBBBBB", **marks)
        # Six colors and five shapes make thirty kinds before any repeats.
        kinds = len(style.COLORS) * len(_SHAPES)
        for kind in range(min(int(group.max()), kinds)):
            color, shape = style.COLORS[kind % 6], _SHAPES[kind % len(_SHAPES)]
            members = points[(group > 0) & ((group - 1) % kinds == kind)]
            ax.scatter(*members.T, color=color, marker=shape, **marks)
    else:
        values = style.floats(rows, plot["color"])
        order = np.argsort(values)
        dots = ax.scatter(
            *points[order].T, c=values[order], cmap=style.COLORMAP, **marks
        )
        bar = ax.figure.colorbar(dots, ax=ax, shrink=0.8)
        bar.set_label(_label(rows, plot, "color"))
        if np.nanmin(values) < plot.get("level", np.nan) < np.nanmax(values):
            bar.ax.axhline(plot["level"], color="white", lw=1.5)
    frame_map(ax, points, rows[plot["x"]].unit or "", on_sky="ra" in rows.colnames)


def _draw_graph(ax: Axes, rows: Table, plot: dict[str, Any]) -> None:
    x, y = (style.floats(rows, plot[axis]) for axis in "xy")
    error = style.floats(rows, plot["error"]) if "error" in plot else None
    if "y" in plot.get("log", ""):
        y = np.where(y > 0, y, np.nan)
    if plot.get("style") == "bars":
        ax.bar(x, y, yerr=error, color=style.BLUE)
        ax.set_xticks(x)
    else:
        ax.errorbar(
            x,
            y,
            error,
            fmt="o" if plot.get("style") == "points" else "o-",
            color=style.BLUE,
            ms=min(style.marker_size(len(rows)) * 1.3, 3.5),
            mew=0,
            lw=0.9,
            rasterized=len(rows) > style.MOST_VECTORS,
        )
    if "fit" in plot:
        ax.plot(
            x, style.floats(rows, plot["fit"]), color=style.ORANGE, lw=1.5, zorder=1
        )
    for key, rule in (("level", ax.axhline), ("mark", ax.axvline)):
        if np.isfinite(plot.get(key, np.nan)):
            rule(plot[key], color=style.GRAY, ls="--", lw=0.8)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        axis.set_label_text(_label(rows, plot, name))
        if name in plot.get("log", ""):
            ax.set(**{f"{name}scale": "log"})
            if rows[plot[name]].dtype.kind in "iu":
                axis.set(
                    major_formatter=ScalarFormatter(), minor_formatter=NullFormatter()
                )
