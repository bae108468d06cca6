"""A comparison on one page."""

import os
import textwrap
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from qplus.cluster.cluster import is_on_sky
from qplus.comparison.comparison import Comparison
from qplus.comparison.fit import Fit, likeness_of
from qplus.comparison.summary import POOR_FIT, answer
from qplus.core.numbers import p_value, percent
from qplus.geometry import Floats
from qplus.plotting import style
from qplus.plotting.distributions import draw_estimate
from qplus.plotting.files import new_figure

# In inches.
_WIDTH, _TITLE_HEIGHT, _TWIN_HEIGHT, _ROW_HEIGHT = 9.5, 0.6, 1.5, 2.4
# More than these cannot be told apart in print.
_MOST_DRAWN, _MOST_BARS, _MOST_PARAMETERS = 4, 10, 3


def comparison_page(
    comparison: Comparison, path: str | os.PathLike[str] | None, *, overwrite: bool
) -> Figure:
    """Return the figure of `Comparison.plot`."""
    fits = {name: fit for name, fit in comparison.fits.items() if fit.error is None}
    leading = dict(list(fits.items())[:_MOST_DRAWN])
    panels: list[list[Any]] = [
        [partial(draw, leading) for draw in (_edges, _pairs)],
        [
            partial(
                draw_estimate, estimate=each, parameter=k, wording=comparison.wording
            )
            for k, each in fits[comparison.best].estimates.items()
            if each.distribution is not None
        ][:_MOST_PARAMETERS],
    ]
    panels[0].insert(0, partial(_probabilities, fits))
    if comparison.meta["settings"]["simulations"]:
        names = [k for k in comparison.meta["settings"]["simulations"] if k in fits]
        panels[1] += [partial(_series, {k: fits[k] for k in names})] * (len(names) > 2)
    rows = [row for row in panels if row]
    heights = [3 * _TWIN_HEIGHT, *[_ROW_HEIGHT] * len(rows)]
    size = _WIDTH, _TITLE_HEIGHT + sum(heights)
    with new_figure(size, path, overwrite=overwrite) as figure:
        name = textwrap.shorten(comparison.cluster.name, 60, placeholder="...")
        title = textwrap.fill(f"{name}. {answer(comparison)}", 110)
        figure.suptitle(title, fontsize=10, fontweight="bold", **style.AS_TYPED)
        top, *parts = figure.subfigures(len(heights), height_ratios=heights)
        _gallery(top, comparison, leading)
        for part, row in zip(parts, rows, strict=True):
            # A lone posterior is not stretched across the page.
            axes = part.subplots(1, max(len(row), 2))
            for ax in axes[len(row) :]:
                ax.remove()
            for ax, panel in zip(axes, row, strict=False):
                panel(ax)
        if fits[comparison.best].estimates and len(rows) > 1:
            doubt = "" if fits[comparison.best].p_value >= POOR_FIT else ", a poor fit"
            parts[1].suptitle(f"If it is {comparison.best}{doubt}", **style.AS_TYPED)
    return figure


def _gallery(part: SubFigure, comparison: Comparison, fits: dict[str, Fit]) -> None:
    """Draw the cluster, and beside it a column of twins for each candidate."""
    grid = part.add_gridspec(3, 1 + len(fits), width_ratios=[2.4, *[1] * len(fits)])
    is_mirrored = is_on_sky(comparison.cluster)
    ax = part.add_subplot(grid[:, 0])
    points = likeness_of(fits[comparison.best]).catalog.points
    _scatter(ax, points, "black", 1.1 * style.marker_size(len(points)), is_mirrored)
    ax.set_title("The cluster, and twins that are like it")
    for column, (name, fit) in enumerate(fits.items(), start=1):
        for row, stars in enumerate(likeness_of(fit).examples):
            ax = part.add_subplot(grid[row, column])
            size = 0.65 * style.marker_size(len(stars))
            _scatter(ax, stars, style.COLORS[column - 1], size, is_mirrored)
            if not row:
                ax.set_title(_short(name), **style.AS_TYPED)


def _scatter(ax: Axes, points: Any, color: str, size: float, is_mirrored: bool) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    (x, y), reach = (low + high) / 2, 0.54 * (high - low).max()
    ax.plot(*points.T, "o", color=color, ms=size, mew=0, rasterized=True)
    ax.set(
        xlim=(x - reach, x + reach), ylim=(y - reach, y + reach), xticks=[], yticks=[]
    )
    ax.set_aspect("equal")
    ax.xaxis.set_inverted(is_mirrored)


def _probabilities(fits: dict[str, Fit], ax: Axes) -> None:
    shown = list(fits.items())[:_MOST_BARS]
    colors = [*style.COLORS[:_MOST_DRAWN], *[style.GRAY] * _MOST_BARS][: len(shown)]
    bars = ax.barh(
        range(len(shown)), [fit.probability for _, fit in shown], color=colors
    )
    for bar, (_, fit) in zip(bars, shown, strict=True):
        is_long = fit.probability > 0.55
        ax.annotate(
            f"{percent(fit.probability)}, {p_value(fit.p_value)}",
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


def _edges(fits: dict[str, Fit], ax: Axes) -> None:
    from qplus.inference.summaries import EDGE_LEVELS, EDGES  # numba is slow to import

    shares = np.array(EDGE_LEVELS) / 100
    for color, envelope in _envelopes(fits):
        low, high = np.exp(envelope[:, EDGES])
        ax.fill_betweenx(shares, low, high, **_band(color))
    own = likeness_of(next(iter(fits.values()))).catalog.summaries
    ax.plot(np.exp(own[EDGES]), shares, color="black", label="Cluster")
    ax.set(
        xscale="log", xlabel="Edge of the tree / rms radius", ylabel="Cumulative share"
    )
    ax.set_title("Distances between neighbors")
    ax.fill([], [], label="90% of like twins", **_band(style.GRAY))
    ax.legend(loc="upper left")


def _pairs(fits: dict[str, Fit], ax: Axes) -> None:
    from qplus.inference.summaries import PAIRS, SEPARATIONS

    # Dividing by the area takes out a steep rise that every curve shares.
    def density(logs: Any) -> Floats:
        return np.exp(logs[..., PAIRS]) / SEPARATIONS**2

    for color, envelope in _envelopes(fits):
        ax.fill_between(SEPARATIONS, *density(envelope), **_band(color))
    own = likeness_of(next(iter(fits.values()))).catalog.summaries
    ax.loglog(SEPARATIONS, density(own), color="black")
    ax.set(
        xlabel="Separation $s$ / rms radius", ylabel="Share of pairs within $s$ / $s^2$"
    )
    ax.set_title("Separations of all pairs")


def _envelopes(fits: dict[str, Fit]) -> list[tuple[str, Any]]:
    """Return the colors and bands of those with the first's count, as curves need."""
    count = next(iter(fits.values())).n_compared
    return [
        (color, likeness_of(fit).envelope)
        for color, fit in zip(style.COLORS, fits.values(), strict=False)
        if fit.n_compared == count
    ]


def _band(color: str) -> dict[str, object]:
    return {"facecolor": f"{color}30", "edgecolor": color, "lw": 0.6}


def _series(fits: dict[str, Fit], ax: Axes) -> None:
    """Draw each snapshot's probability against its time, or else in their order."""
    times = [u.Quantity(fit.details.get("time", np.nan)) for fit in fits.values()]
    chances = np.array([fit.probability for fit in fits.values()])
    if all(np.isfinite(time) and time.unit == times[0].unit for time in times):
        places = u.Quantity(times).value
        ax.set_xlabel(style.label("time", times[0].unit))
    else:
        places = np.arange(1, len(fits) + 1)
        ax.set_xlabel("Simulation, in the order given")
        if len(fits) <= _MOST_BARS:
            labels = list(map(_short, fits))
            ax.set_xticks(places, labels, rotation=30, ha="right", **style.AS_TYPED)
    order = np.argsort(places)
    ax.plot(places[order], chances[order], "o-", color=style.BLUE, ms=3)
    ax.set(ylim=(0, None), ylabel="Probability", title="Likeness along the series")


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
    for color, name in zip(style.COLORS, leading, strict=False):
        own = np.asarray(rows["candidate"] == name)
        at = places[own]
        ax.barh(at, chances[own], left=left[at], color=color, label=_short(name))
        poor = own & (p_values < POOR_FIT)
        veil = {"color": "white", "alpha": 0.6, "hatch": "////", "lw": 0}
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
