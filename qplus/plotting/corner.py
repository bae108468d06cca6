"""A grid's joint posterior, as a corner plot."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.ndimage import gaussian_filter, map_coordinates

from qplus.comparison.fit import POOR_FIT, Fit
from qplus.comparison.grid_summary import quoted
from qplus.geometry import Floats
from qplus.plotting import style
from qplus.plotting.parameter_axis import MARGIN, ParameterAxis, axes_of

# The share of the draws inside each contour, and its opacity.
_LEVELS = {0.95: 0.3, 0.68: 0.75}
# Chosen by eye: the bins across the draws, and the Gaussian's width in bins.
_BINS, _SMOOTHING = 40, 1.8
_BEYOND = {"color": "#E4E4E4", "lw": 0, "zorder": 0}
_GRID_VALUE = {"marker": "|", "ms": 10, "mew": 1, "ls": "none", "color": "black"}


def draw_corner(part: SubFigure, fit: Fit, color: str) -> None:
    """Draw each parameter's histogram, and each pair's credible regions."""
    assert fit.samples is not None
    fits, axes = fit.p_value >= POOR_FIT, axes_of(fit)
    color = color if fits else "#333333"
    rng = np.random.default_rng(0)
    places = [_places(own, style.floats(fit.samples, own.name), rng) for own in axes]
    cells = part.add_gridspec(len(axes), len(axes), hspace=0, wspace=0)
    for row, column in zip(*np.tril_indices(len(axes)), strict=True):
        ax, x, y = part.add_subplot(cells[row, column]), axes[column], axes[row]
        for strip in _strips(x):
            ax.axvspan(*strip, **_BEYOND)
        if row == column:
            _histogram(ax, x, places[row], color)
            title = _finding(fit, x) if fits else "not a measurement"
            _title(ax, f"{style.folded(x.name)}\n{title}", is_top=not row)
        else:
            _contours(ax, x, y, np.array([places[column], places[row]]), color)
            for strip in _strips(y):
                ax.axhspan(*strip, **_BEYOND)
            y.apply(ax.yaxis)
            ax.set_ylabel(style.typed_label(y.name, y.unit) * (not column))
        x.apply(ax.xaxis)
        is_last = row == len(axes) - 1
        ax.set_xlabel(style.typed_label(x.name, x.unit) if is_last else "")
        ax.tick_params(labelbottom=is_last, labelleft=not column, length=2, labelsize=7)
        ax.tick_params("x", labelrotation=45 * (len(axes) > 3))
    part.align_labels()
    heading = "The posterior" if fits else "The grid does not fit: do not quote these"
    part.suptitle(heading, size=9, weight="bold")
    part.legend(handles=_keys(color, len(axes)), loc="outside lower center", ncols=4)


def _title(ax: Axes, text: str, *, is_top: bool) -> None:
    """Write above a panel. A true title would set every row apart by its height."""
    look = {"ha": "center", "va": "bottom", "size": 7.5, **style.AS_TYPED}
    place = {"xycoords": "axes fraction", "textcoords": "offset points"}
    ax.annotate(text, (0.5, 1), (0, 3), **place, **look).set_in_layout(is_top)


def _places(axis: ParameterAxis, draws: Floats, rng: np.random.Generator) -> Floats:
    """Spread the draws on an edge over the margin, as they stand for all beyond it."""
    places = axis.place_of(draws)
    outward = np.isclose(places, 1, 0, 1e-9) * 1.0 - np.isclose(places, 0, 0, 1e-9)
    # The rest move too little to see, but enough that ties leave two contours.
    return places + np.where(outward, outward * MARGIN, 1e-4) * rng.random(len(places))


def _strips(axis: ParameterAxis) -> Floats:
    return axis.value_at(np.array([[-MARGIN, 0], [1, 1 + MARGIN]]))


def _histogram(ax: Axes, axis: ParameterAxis, places: Floats, color: str) -> None:
    # A whole number of bins to a margin, and more of them for a narrow posterior.
    in_margin = min(math.ceil(2 * MARGIN / (places.std() + 1e-9)), 10)
    edges = np.linspace(-MARGIN, 1 + MARGIN, round(1 / MARGIN + 2) * in_margin + 1)
    counts = np.histogram(places, edges)[0]
    ax.stairs(counts, axis.value_at(edges), fill=True, color=color, alpha=0.75)
    top = 1.2 * counts.max()
    ax.plot(axis.values, np.full(len(axis.values), top), **_GRID_VALUE)
    ax.set(ylim=(0, top), yticks=[])


def _contours(
    ax: Axes, x: ParameterAxis, y: ParameterAxis, places: Floats, color: str
) -> None:
    """Fill the regions of highest density that hold 68% and 95% of the draws.

    The density is a smoothed histogram. Each level is a quantile of its values at the
    draws themselves (Hyndman 1996), so smoothing does not change the share inside.
    """
    low, step = places.min(axis=1), np.ptp(places, axis=1) / _BINS
    counts = np.histogram2d(places[0], places[1], _BINS)[0]
    # The empty border closes a contour where the draws end.
    density = np.pad(gaussian_filter(counts, _SMOOTHING), 1)
    at_draws = map_coordinates(density, ((places.T - low) / step).T + 0.5, order=1)
    levels = np.quantile(at_draws, [1 - share for share in _LEVELS])
    across, up = (low + np.outer(np.arange(_BINS + 2) - 0.5, step)).T
    ax.contourf(
        x.value_at(across),
        y.value_at(up),
        density.T,
        [*levels, 2 * density.max()],
        colors=[to_rgba(color, alpha) for alpha in _LEVELS.values()],
    )


def _finding(fit: Fit, axis: ParameterAxis) -> str:
    text = quoted(fit, axis.name).removeprefix("= ")
    return style.wrapped(text, 19, unbroken=r" (?=\(\+)")


def _keys(color: str, count: int) -> list[Patch | Line2D]:
    regions = [
        Patch(color=color, alpha=alpha, lw=0, label=f"{share:.0%}")
        for share, alpha in reversed(_LEVELS.items())
    ]
    return [
        *(regions if count > 1 else []),
        Line2D([], [], label="The grid's values", **_GRID_VALUE),
        Patch(label="At or beyond its edge", **_BEYOND),
    ]
