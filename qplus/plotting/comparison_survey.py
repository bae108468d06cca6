"""The comparisons of many clusters, with a row for each."""

import os

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qplus.comparison.fit import POOR_FIT
from qplus.geometry import Floats, Indices
from qplus.plotting import style
from qplus.plotting.files import new_figure
from qplus.plotting.parameter_axis import ParameterAxis
from qplus.plotting.records import flagged

_MOST_NAMED = 60
# Intervals that span more than this factor get a logarithmic axis.
_WIDE_RANGE = 10


def draw_comparisons(
    records: Table, path: str | os.PathLike[str] | None, overwrite: bool
) -> Figure:
    """Draw the candidates' probabilities, or the parameters of a lone one."""
    rows = records[np.isfinite(style.floats(records, "probability"))]
    names = [
        name
        for name in rows.colnames
        if np.isfinite(style.floats(rows, f"{name}_err")).any()
        and len(set(rows["candidate"])) == 1
    ]
    height = min(1.2 + 0.5 * bool(names) + 0.22 * len(set(rows["name"])), 12)
    size = max(6.5, 1.5 + 1.7 * len(names)), height
    with new_figure(size, path, overwrite=overwrite) as figure:
        if names:
            _parameters(rows, names, figure)
        else:
            _probabilities(rows, figure.subplots())
    return figure


def _parameters(rows: Table, names: list[str], figure: Figure) -> None:
    axes = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    fits = style.floats(rows, "p_value") >= POOR_FIT
    for name, ax in zip(names, axes, strict=True):
        _intervals(ax, rows[fits], np.flatnonzero(fits), name)
        for place in np.flatnonzero(~fits):
            ax.axhspan(place - 0.5, place + 0.5, color=style.GRAY, alpha=0.2, lw=0)
    _name_rows(axes[0], [*rows["name"]])
    if not fits.all():
        shade = {"color": style.GRAY, "alpha": 0.2, "lw": 0}
        axes[0].fill([], [], label=f"Does not fit (p < {POOR_FIT})", **shade)
    keys = axes[0].get_legend_handles_labels()
    figure.legend(*keys, loc="outside lower center", ncols=5, columnspacing=1.2)
    title = f"Each cluster against {rows['candidate'][0]}"
    figure.suptitle(title, fontsize=9, **style.AS_TYPED)


def _intervals(ax: Axes, rows: Table, places: Indices, name: str) -> None:
    """Draw each cluster's median and credible intervals; or else its mean and error."""
    mean, error = (style.floats(rows, name + suffix) for suffix in ("", "_err"))

    def column(suffix: str, sigmas: int) -> Floats:
        found = style.floats(rows, f"{name}_{suffix}")
        return np.where(np.isnan(found), mean + sigmas * error, found)

    size = min(4, 400 / (len(rows) or 1))
    for level, sigmas, width in ((68, 1, 0.65), (95, 2, 0.2)):
        low, high = column(f"lo{level}", -sigmas), column(f"hi{level}", sigmas)
        look = {"color": style.BLUE, "lw": width * size, "label": f"{level}%"}
        ax.hlines(places, low, high, **look)
    is_doubtful = flagged(rows, "unconstrained") | flagged(rows, "grid_edge")
    for chosen, fill, label in (
        (~is_doubtful, "black", "Median"),
        (is_doubtful, "white", "A parameter is only a limit, or not constrained"),
    ):
        if chosen.any():
            look = {"mfc": fill, "mec": "black", "ms": size, "mew": size / 6}
            ax.plot(
                column("median", 0)[chosen], places[chosen], "o", label=label, **look
            )
    if len(rows) and 0 < _WIDE_RANGE * low.min() < high.max():
        ParameterAxis(name, None, np.geomspace(low.min(), high.max(), 3)).apply(
            ax.xaxis
        )
    else:
        ax.locator_params("x", nbins=4)
    ax.set_xlabel(style.typed_label(name, rows[name].unit))


def _name_rows(ax: Axes, names: list[str]) -> None:
    if len(names) <= _MOST_NAMED:
        ax.set_yticks(
            range(len(names)), [style.short(str(k)) for k in names], **style.AS_TYPED
        )
    ax.set_ylim(len(names) - 0.5, -0.5)


def _probabilities(rows: Table, ax: Axes) -> None:
    """Draw a bar for each cluster of a survey, split among its candidates."""
    clusters = {name: i for i, name in enumerate(dict.fromkeys(rows["name"]))}
    places = np.array([clusters[name] for name in rows["name"]])
    chances, p_values = style.floats(rows, "probability"), style.floats(rows, "p_value")
    totals = {k: chances[rows["candidate"] == k].sum() for k in set(rows["candidate"])}
    leading = sorted(sorted(totals), key=totals.__getitem__, reverse=True)
    left = np.zeros(len(clusters))
    for name, color in style.colors_by_name(leading[: len(style.COLORS)]).items():
        own = np.asarray(rows["candidate"] == name)
        at = places[own]
        ax.barh(at, chances[own], left=left[at], color=color, label=style.short(name))
        poor = own & (p_values < POOR_FIT)
        veil = {"color": "white", "alpha": 0.7, "lw": 0}
        ax.barh(places[poor], chances[poor], left=left[places[poor]], **veil)
        left[at] += chances[own]
    _name_rows(ax, [*clusters])
    ax.set_xlim(0, 1)
    ax.set_xlabel(f"Probability; pale where the candidate fits poorly (p < {POOR_FIT})")
    legend = ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6)
    for text in legend.get_texts():
        text.set(**style.AS_TYPED)
