"""A cluster beside the twins that are most like it."""

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.gridspec import GridSpec

from qplus.comparison.fit import Fit, likeness_of
from qplus.comparison.observing import SIZE
from qplus.geometry import Floats
from qplus.plotting import style
from qplus.plotting.maps import add_scale_bar

_CAPTION_WIDTH = 38


def draw_twins(
    part: SubFigure, fits: dict[str, Fit], colors: dict[str, str], is_mirrored: bool
) -> None:
    """Draw the cluster, and beside it a column of twins for each candidate."""
    grid = part.add_gridspec(3, 1 + len(fits), width_ratios=[2.4, *[1] * len(fits)])
    ax = part.add_subplot(grid[:, 0])
    points = likeness_of(next(iter(fits.values()))).catalog
    _scatter(ax, points, "black", 1.1, is_mirrored)
    ax.set_title("The cluster" + " (north up, east to the left)" * is_mirrored)
    for column, (name, fit) in enumerate(fits.items(), start=1):
        for row, stars in enumerate(likeness_of(fit).examples):
            ax = part.add_subplot(grid[row, column])
            _scatter(ax, stars, colors[name], 0.65, is_mirrored)
            if not row:
                ax.set_title(f"{style.short(name)}\ntwins", **style.AS_TYPED)


def draw_snapshots(
    part: SubFigure,
    cells: GridSpec,
    fits: dict[str, Fit],
    colors: dict[str, str],
    is_mirrored: bool,
) -> None:
    """Draw the cluster and a grid's likest snapshots; and below, each rival's likest.

    Those whose size was compared share the cluster's scale.
    """
    (best, fit), *rivals = fits.items()
    catalog, unit = likeness_of(fit).catalog, likeness_of(fit).unit
    assert unit is not None
    shown = [(cells[0, 1 + i], best, i) for i in range(len(likeness_of(fit).examples))]
    shown += [(cells[1, 1 + i], name, 0) for i, (name, _) in enumerate(rivals)]
    to_scale = [name for name, each in fits.items() if SIZE in each._compared]
    unit = unit.to(u.pc) if to_scale else u.Quantity(1)
    width = max(
        np.ptp(points, axis=0).max()
        for points in [catalog]
        + [likeness_of(fits[k]).examples[i] for _, k, i in shown if k in to_scale]
    )

    def draw(ax: Axes, points: Floats, color: str, *, is_to_scale: bool) -> None:
        # With room in the corner for the scale bar.
        half = 0.58 * width * unit.value if is_to_scale else None
        _scatter(ax, points * unit.value, color, 0.75, is_mirrored, half)
        if half:
            add_scale_bar(ax, half, unit.unit)

    ax = part.add_subplot(cells[0, 0])
    draw(ax, catalog, "black", is_to_scale=bool(to_scale))
    ax.set_title("The cluster")
    ax.set_xlabel("North up, east to the left" * is_mirrored, size=7)
    for cell, name, index in shown:
        ax, likeness = part.add_subplot(cell), likeness_of(fits[name])
        draw(ax, likeness.examples[index], colors[name], is_to_scale=name in to_scale)
        rank = ("likest", "2nd likest", "3rd likest")[index]
        title = f"{style.short(name)}: {rank}"
        ax.set_title(
            title + "\n(not to scale)" * (name not in to_scale), **style.AS_TYPED
        )
        if likeness.captions:
            ax.set_xlabel(_caption(likeness.captions[index]), size=7, **style.AS_TYPED)


def _caption(text: str) -> str:
    """Break it between parameters where possible."""
    return style.wrapped(text, _CAPTION_WIDTH, unbroken="(?<!,) ")


def _scatter(
    ax: Axes,
    points: Floats,
    color: str,
    boldness: float,
    is_mirrored: bool,
    half: float | None = None,
) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    (x, y), half = (low + high) / 2, half or 0.54 * (high - low).max()
    size = boldness * style.marker_size(len(points))
    ax.plot(*points.T, "o", color=color, ms=size, mew=0, rasterized=True)
    ax.set(xlim=(x - half, x + half), ylim=(y - half, y + half), xticks=[], yticks=[])
    ax.set_aspect("equal")
    ax.xaxis.set_inverted(is_mirrored)
