"""A map of velocities."""

import math
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from scipy.spatial import KDTree

from qplus.geometry import Floats
from qplus.geometry.medians import lengths
from qplus.plotting import style
from qplus.plotting.maps import frame_map

# By eye: more arrows hide each other in a panel of the page.
_MOST_ARROWS, _MOST_DOTS = 200, 5000
# The median arrow as a share of the map's width, and the longest in medians.
_TYPICAL, _LONGEST = 0.045, 3
# Gray in the middle, since white arrows would not show.
_SIGNED = LinearSegmentedColormap.from_list("signed", [style.BLUE, "0.65", style.RED])


def draw_arrows(ax: Axes, rows: Table, plot: dict[str, Any]) -> None:
    """Draw an arrow for each row, or of many, for each small group of neighbors."""
    names = [plot["x"], plot["y"], *plot["arrows"]]
    names += [plot["color"]] if "color" in plot else []
    cells = np.column_stack([style.floats(rows, name) for name in names])
    is_on_sky, unit = "ra" in rows.colnames, rows[plot["x"]].unit or ""
    frame_map(ax, cells[:, :2], unit, on_sky=is_on_sky)
    dots = cells[:: math.ceil(len(cells) / _MOST_DOTS), :2]
    size = style.marker_size(len(dots)) / 2
    ax.plot(*dots.T, "o", color="0.8", ms=size, mew=0, zorder=0)
    cells = cells[np.isfinite(cells[:, :4]).all(axis=1)]
    if not len(cells):
        return
    cells[:, 4:] = np.nan_to_num(cells[:, 4:])
    step = math.ceil(len(cells) / _MOST_ARROWS)
    if step > 1:
        cells = _medians_of_neighbors(cells, step)

    speeds = lengths(cells[:, 2:4])
    typical = float(np.median(speeds) or speeds.max() or 1)
    vectors = cells[:, 2:4] / np.maximum(speeds / (_LONGEST * typical), 1)[:, None]
    arrows = ax.quiver(
        *cells[:, :2].T,
        *vectors.T,
        *cells[:, 4:].T,
        # In the data's own directions, as east is to the left.
        angles="xy",
        scale_units="xy",
        scale=typical / (_TYPICAL * np.ptp(ax.get_xlim())),
        width=0.005,
        cmap=_SIGNED,
    )
    if "color" in plot:
        limit = np.quantile(np.abs(cells[:, 4]), 0.9) or 1
        arrows.set_clim(-limit, limit)
        label = style.label(plot["color"], rows[plot["color"]].unit, plot.get("labels"))
        ax.figure.colorbar(arrows, ax=ax, shrink=0.8, extend="both", label=label)
    key = float(f"{2 * typical:.1g}")
    text = f"{key:g} {str(rows[names[2]].unit or '').replace(' ', '')}"
    font = {"size": 7}
    ax.quiverkey(
        arrows,
        0.85,
        0.035,
        key,
        text,
        color="black",
        labelsep=0.04,
        fontproperties=font,
    )
    if step > 1:
        note = "Medians of neighbors"
        ax.text(0.03, 0.97, note, transform=ax.transAxes, va="top", **font)


def _medians_of_neighbors(cells: Floats, step: int) -> Floats:
    """Return the medians of the rows that are nearest to each of an even sample."""
    points = cells[:, :2]
    outward = np.argsort(lengths(points - np.median(points, axis=0)))
    nearest = KDTree(points[outward[step // 2 :: step]]).query(points)[1]
    return np.array(
        [np.median(cells[nearest == k], axis=0) for k in np.unique(nearest)]
    )
