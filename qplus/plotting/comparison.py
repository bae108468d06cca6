"""A comparison on one page."""

import os
import textwrap
from collections.abc import Iterable
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from qplus.cluster.facts import is_on_sky
from qplus.comparison.fit import POOR_FIT, Fit, likeness_of
from qplus.comparison.result import Comparison, summary_of
from qplus.core.numbers import percent
from qplus.plotting import style
from qplus.plotting.adequacy import draw_envelope, draw_statistic
from qplus.plotting.distributions import draw_estimate
from qplus.plotting.files import new_figure

# In inches.
_WIDTH, _TITLE_HEIGHT, _GALLERY_HEIGHT = 9.5, 0.6, 4.2
_ROW_HEIGHT, _TESTS_HEIGHT = 2.1, 4.3
# More than these cannot be told apart in print.
_IN_A_ROW, _MOST_TESTS, _MOST_BARS, _MOST_PARAMETERS = 4, 8, 10, 3


def comparison_page(
    comparison: Comparison, path: str | os.PathLike[str] | None, *, overwrite: bool
) -> Figure:
    """Return the figure of `Comparison.plot`."""
    fits = {name: fit for name, fit in comparison.fits.items() if fit.error is None}
    leading = dict(list(fits.items())[:_IN_A_ROW])
    colors = _colors(leading)
    panels: list[Any] = [partial(_probabilities, comparison, fits, colors)]
    panels += [
        partial(draw_estimate, estimate=each, parameter=k, wording=comparison.wording)
        for k, each in fits[comparison.best].estimates.items()
        if each.distribution is not None
    ][:_MOST_PARAMETERS]
    series = {
        k: fits[k] for k in comparison.meta["settings"]["simulations"] if k in fits
    }
    # Without times, a few simulations would only repeat the bars.
    if len(series) > _MOST_BARS or (len(series) > 1 and _times(series) is not None):
        panels.append(partial(_series, series))
    tested = list(fits)[:_MOST_TESTS]
    rows = [tested[i : i + _IN_A_ROW] for i in range(0, len(tested), _IN_A_ROW)]
    heights = [_GALLERY_HEIGHT, _ROW_HEIGHT, *[_TESTS_HEIGHT] * len(rows)]
    size = _WIDTH, _TITLE_HEIGHT + sum(heights)
    with new_figure(size, path, overwrite=overwrite) as figure:
        name = textwrap.shorten(comparison.cluster.name, 60, placeholder="...")
        title = textwrap.fill(f"{name}. {summary_of(comparison).answer()}", 110)
        figure.suptitle(title, fontsize=10, fontweight="bold", **style.AS_TYPED)
        top, middle, *bottom = figure.subfigures(len(heights), height_ratios=heights)
        _gallery(top, comparison, leading, colors)
        for ax, panel in zip(
            middle.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
        ):
            panel(ax)
        for part, names in zip(bottom, rows, strict=True):
            _tests(part, comparison, names, len(leading), colors)
    return figure


def _colors(names: Iterable[str]) -> dict[str, str]:
    """Give them out by name, so that a family keeps its color from page to page."""
    return dict(zip(sorted(names), style.COLORS, strict=False))


def _gallery(
    part: SubFigure,
    comparison: Comparison,
    fits: dict[str, Fit],
    colors: dict[str, str],
) -> None:
    """Draw the cluster, and beside it a column of twins for each candidate."""
    grid = part.add_gridspec(3, 1 + len(fits), width_ratios=[2.4, *[1] * len(fits)])
    is_mirrored = is_on_sky(comparison.cluster)
    ax = part.add_subplot(grid[:, 0])
    points = likeness_of(fits[comparison.best]).catalog
    _scatter(ax, points, "black", 1.1 * style.marker_size(len(points)), is_mirrored)
    ax.set_title("The cluster" + " (north up, east to the left)" * is_mirrored)
    for column, (name, fit) in enumerate(fits.items(), start=1):
        for row, stars in enumerate(likeness_of(fit).examples):
            ax = part.add_subplot(grid[row, column])
            size = 0.65 * style.marker_size(len(stars))
            _scatter(ax, stars, colors[name], size, is_mirrored)
            if not row:
                ax.set_title(f"{_short(name)}\ntwins", **style.AS_TYPED)


def _scatter(ax: Axes, points: Any, color: str, size: float, is_mirrored: bool) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    (x, y), half_width = (low + high) / 2, 0.54 * (high - low).max()
    ax.plot(*points.T, "o", color=color, ms=size, mew=0, rasterized=True)
    ax.set(
        xlim=(x - half_width, x + half_width),
        ylim=(y - half_width, y + half_width),
        xticks=[],
        yticks=[],
    )
    ax.set_aspect("equal")
    ax.xaxis.set_inverted(is_mirrored)


def _probabilities(
    comparison: Comparison, fits: dict[str, Fit], colors: dict[str, str], ax: Axes
) -> None:
    shown = list(fits.items())[:_MOST_BARS]
    fills = [colors.get(name, style.SKY) for name, _ in shown]
    bars = ax.barh(
        range(len(shown)), [fit.probability for _, fit in shown], color=fills
    )
    for bar, (_, fit) in zip(bars, shown, strict=True):
        is_long = fit.probability > 0.55
        ax.annotate(
            f"{percent(fit.probability)}, {_p_value(comparison, fit)}",
            (fit.probability, bar.get_center()[1]),
            (-3 if is_long else 3, 0),
            textcoords="offset points",
            ha="right" if is_long else "left",
            va="center",
            color="white" if is_long else "black",
        )
    ax.set_yticks(range(len(shown)), [_short(k) for k, _ in shown], **style.AS_TYPED)
    ax.set(xlim=(0, 1), xlabel="Probability", title="Which is it, and does it fit?")
    ax.invert_yaxis()


def _tests(
    part: SubFigure,
    comparison: Comparison,
    names: list[str],
    columns: int,
    colors: dict[str, str],
) -> None:
    """Draw a column for each candidate: its test's statistic, and its worst curve."""
    grid = part.add_gridspec(2, columns)
    for column, name in enumerate(names):
        fit, color = comparison.fits[name], colors.get(name, style.SKY)
        upper, lower = (part.add_subplot(grid[row, column]) for row in (0, 1))
        draw_statistic(upper, likeness_of(fit).statistic, color)
        draw_envelope(lower, likeness_of(fit).envelope, color)
        outcome = "fits" if fit.p_value >= POOR_FIT else "is rejected"
        title = f"{_short(name)} {outcome}\n({_p_value(comparison, fit)})"
        upper.set_title(title, **style.AS_TYPED)
    keys = [key for ax in (upper, lower) for key in ax.get_legend_handles_labels()[0]]
    part.legend(handles=keys, loc="outside lower center", ncols=len(keys))


def _p_value(comparison: Comparison, fit: Fit) -> str:
    return summary_of(comparison).p_in_words(fit).replace("<=", "≤")


def _times(fits: dict[str, Fit]) -> u.Quantity | None:
    times = [u.Quantity(fit.details.get("time", np.nan)) for fit in fits.values()]
    is_known = all(np.isfinite(time) and time.unit == times[0].unit for time in times)
    return u.Quantity(times) if is_known else None


def _series(fits: dict[str, Fit], ax: Axes) -> None:
    """Draw each snapshot's probability against its time, or else in their order."""
    times = _times(fits)
    places = np.arange(1, len(fits) + 1) if times is None else times.value
    chances, p_values = np.transpose(
        [(f.probability, f.p_value) for f in fits.values()]
    )
    order, is_poor = np.argsort(places), p_values < POOR_FIT
    ax.plot(places[order], chances[order], "o-", color=style.BLUE, ms=3.5, lw=1)
    if is_poor.any():
        hollow = {"mfc": "white", "mec": style.BLUE, "ms": 3.5, "label": "Fits poorly"}
        ax.plot(places[is_poor], chances[is_poor], "o", **hollow)
        ax.legend()
    ax.set(ylabel="Probability", title="Likeness along the series")
    ax.set_xlabel("Snapshot" if times is None else style.label("time", times.unit))


def _short(name: str) -> str:
    return name if len(name) <= 20 else f"...{name[-17:]}"


def draw_survey(rows: Table, ax: Axes) -> None:
    """Draw a bar for each cluster of a survey, split among its candidates."""
    rows = rows[np.isfinite(style.floats(rows, "probability"))]
    clusters = {name: i for i, name in enumerate(dict.fromkeys(rows["name"]))}
    places = np.array([clusters[name] for name in rows["name"]])
    chances, p_values = style.floats(rows, "probability"), style.floats(rows, "p_value")
    totals = {k: chances[rows["candidate"] == k].sum() for k in set(rows["candidate"])}
    leading = sorted(sorted(totals), key=totals.__getitem__, reverse=True)
    left = np.zeros(len(clusters))
    for name, color in _colors(leading[: len(style.COLORS)]).items():
        own = np.asarray(rows["candidate"] == name)
        at = places[own]
        ax.barh(at, chances[own], left=left[at], color=color, label=_short(name))
        poor = own & (p_values < POOR_FIT)
        veil = {"color": "white", "alpha": 0.7, "lw": 0}
        ax.barh(places[poor], chances[poor], left=left[places[poor]], **veil)
        left[at] += chances[own]
    if len(clusters) <= 60:
        ax.set_yticks(
            range(len(clusters)), list(map(_short, clusters)), **style.AS_TYPED
        )
    ax.set(xlim=(0, 1), ylim=(len(clusters) - 0.5, -0.5))
    ax.set_xlabel(f"Probability; pale where the candidate fits poorly (p < {POOR_FIT})")
    legend = ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6)
    for text in legend.get_texts():
        text.set(**style.AS_TYPED)
