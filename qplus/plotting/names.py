"""Naming points so that the names keep clear of each other."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from qplus.geometry import Floats
from qplus.plotting import style

_FONT_SIZE = 6
_GAPS = (4, 11, 18, 25, 32)


def name_points(ax: Axes, x: Floats, y: Floats, names: Sequence[str]) -> None:
    """Put each name at the nearest spot that overlaps least with what is there."""
    ax.autoscale_view()
    # Work in points, with the axes at their present size; layout changes that little.
    size = ax.bbox.size * 72 / ax.figure.dpi
    places = (ax.transData - ax.transAxes).transform(np.column_stack([x, y])) * size
    taken = [Bbox([place - 3, place + 3]) for place in places]
    for name, point, place in zip(names, zip(x, y, strict=True), places, strict=True):
        extent = np.array([0.62 * len(name), 1.1]) * _FONT_SIZE
        sides = itertools.product(_GAPS, (1, -1), (1, -1))
        offsets = [np.array([4 * right, gap * up]) for gap, up, right in sides]
        boxes = [Bbox([place + o, place + o + np.sign(o) * extent]) for o in offsets]
        crowding = [
            box.count_overlaps(taken) + np.sum((box.min < 0) | (box.max > size))
            for box in boxes
        ]
        best = int(np.argmin(crowding))
        taken.append(boxes[best])
        right, up = offsets[best] > 0
        leader = {
            "arrowstyle": "-",
            "lw": 0.4,
            "shrinkA": 0,
            "relpos": (1 - right, 1 - up),
        }
        ax.annotate(
            name,
            point,
            tuple(offsets[best]),
            textcoords="offset points",
            ha="left" if right else "right",
            va="bottom" if up else "top",
            fontsize=_FONT_SIZE,
            arrowprops=leader,
            **style.AS_TYPED,
        ).set_in_layout(False)
