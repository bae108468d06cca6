"""A comparison on one page."""

import math
import os
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from qplus.cluster.facts import is_on_sky
from qplus.comparison.fit import POOR_FIT, Fit, likeness_of
from qplus.comparison.result import Comparison, summary_of
from qplus.core.numbers import percent
from qplus.plotting import style
from qplus.plotting.adequacy import draw_envelope, draw_statistic
from qplus.plotting.corner import draw_corner
from qplus.plotting.distributions import draw_estimate
from qplus.plotting.files import new_figure
from qplus.plotting.recovery import draw_recovery
from qplus.plotting.twins import draw_snapshots, draw_twins

# In inches.
_WIDTH, _LINE_HEIGHT, _GALLERY_HEIGHT, _MAP_HEIGHT = 9.5, 0.17, 4.2, 2.3
_ROW_HEIGHT, _TEST_HEIGHT, _CORNER_CELL, _RECOVERY_HEIGHT = 2.1, 2.15, 1.25, 2.6
# By the number of parameters, the height of a corner plot beside the held-out runs.
_SIDE_BY_SIDE = {1: 3.2, 2: 3.8, 3: 5.4, 4: 5.6}
# More than these cannot be told apart in print.
_IN_A_ROW, _MOST_TESTS, _MOST_BARS, _MOST_PARAMETERS = 4, 8, 10, 3

# A strip across the page: its height, and what draws it.
_Band = tuple[float, Callable[[SubFigure], object]]


def comparison_page(
    comparison: Comparison, path: str | os.PathLike[str] | None, *, overwrite: bool
) -> Figure:
    """Return the figure of `Comparison.plot`."""
    fits = {name: fit for name, fit in comparison.fits.items() if fit.error is None}
    colors = style.colors_by_name([*fits][:_IN_A_ROW])
    findings = _of_family if fits[comparison.best]._grid is None else _of_grid
    bands = [*findings(comparison, fits, colors), *_of_tests(comparison, fits, colors)]
    heights, answer = [height for height, _ in bands], summary_of(comparison).answer()
    name = textwrap.shorten(comparison.cluster.name, 60, placeholder="...")
    answer = answer if name in answer.split() else f"{name}. {answer}"
    title = style.wrapped(answer, 110, unbroken=r" (?=[=<>]|\(\+)|(?<=[=<>]) ")
    size = _WIDTH, _LINE_HEIGHT * (title.count("\n") + 3) + sum(heights)
    with new_figure(size, path, overwrite=overwrite) as figure:
        look = {"fontsize": 10, "fontweight": "bold", **style.AS_TYPED}
        figure.suptitle(title, **look)
        parts = figure.subfigures(len(bands), height_ratios=heights)
        for part, (_, draw) in zip(parts, bands, strict=True):
            draw(part)
    return figure


def _of_family(
    comparison: Comparison, fits: dict[str, Fit], colors: dict[str, str]
) -> Iterator[_Band]:
    """Yield the findings for a family or a simulation that is the most probable."""
    leading = {name: fit for name, fit in fits.items() if name in colors}
    is_mirrored = is_on_sky(comparison.cluster)
    yield _GALLERY_HEIGHT, lambda part: draw_twins(part, leading, colors, is_mirrored)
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

    def draw(part: SubFigure) -> None:
        for number, panel in enumerate(panels, start=1):
            panel(part.add_subplot(1, len(panels), number))

    yield _ROW_HEIGHT, draw


def _of_grid(
    comparison: Comparison, fits: dict[str, Fit], colors: dict[str, str]
) -> Iterator[_Band]:
    """Yield the findings for a grid that is the most probable."""
    leading = {name: fit for name, fit in fits.items() if name in colors}
    fit, color = fits[comparison.best], colors[comparison.best]
    n_rows, count = 1 + (len(fits) > 1), len(fit.estimates)

    def draw_maps(part: SubFigure) -> None:
        cells = part.add_gridspec(n_rows, _IN_A_ROW, hspace=0.04)
        draw_snapshots(part, cells, leading, colors, is_on_sky(comparison.cluster))
        if len(fits) > 1:
            _probabilities(comparison, fits, colors, part.add_subplot(cells[1, 0]))

    def draw_both(part: SubFigure) -> None:
        left, right = part.subfigures(1, 2, width_ratios=[5, 4])
        draw_corner(left, fit, color)
        draw_recovery(right, fit, color, 2)

    yield n_rows * (_MAP_HEIGHT + _LINE_HEIGHT * (1 + count / 2)), draw_maps
    if count in _SIDE_BY_SIDE:
        yield _SIDE_BY_SIDE[count], draw_both
        return
    yield (
        min(_CORNER_CELL * count + 1, _WIDTH),
        lambda part: draw_corner(part, fit, color),
    )
    height = _RECOVERY_HEIGHT * math.ceil(count / _IN_A_ROW) + 0.3
    yield height, lambda part: draw_recovery(part, fit, color, _IN_A_ROW)


def _of_tests(
    comparison: Comparison, fits: dict[str, Fit], colors: dict[str, str]
) -> Iterator[_Band]:
    """Yield the tests of fit, in a column each unless one row can hold them all."""
    names = [*fits][:_MOST_TESTS]
    is_one_row = 2 * len(names) <= _IN_A_ROW
    shape = (1, 2 * len(names)) if is_one_row else (2, len(colors))
    for first in range(0, len(names), _IN_A_ROW):
        own = names[first : first + _IN_A_ROW]
        height = _TEST_HEIGHT * shape[0] + 0.3 * is_one_row
        yield height, partial(_tests, comparison, own, shape, colors)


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
    ax.set_yticks(
        range(len(shown)), [style.short(k) for k, _ in shown], **style.AS_TYPED
    )
    ax.set(xlim=(0, 1), xlabel="Probability", title="Which is it, and does it fit?")
    ax.invert_yaxis()


def _tests(
    comparison: Comparison,
    names: list[str],
    shape: tuple[int, int],
    colors: dict[str, str],
    part: SubFigure,
) -> None:
    """Draw two panels for each candidate: its test's statistic, and its worst curve."""
    grid = part.add_gridspec(*shape)
    cells = (grid[row, column] for column, row in np.ndindex(shape[::-1]))
    for name in names:
        fit, color = comparison.fits[name], colors.get(name, style.SKY)
        upper, lower = (part.add_subplot(next(cells)) for _ in range(2))
        draw_statistic(upper, likeness_of(fit).statistic, color)
        draw_envelope(lower, likeness_of(fit).envelope, color)
        outcome = "fits" if fit.p_value >= POOR_FIT else "is rejected"
        title = f"{style.short(name)} {outcome}\n({_p_value(comparison, fit)})"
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
