"""The curves, among a catalog's summaries, that can show how a candidate fails."""

import functools
from typing import NamedTuple

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.inference import summaries


class Curve(NamedTuple):
    """Some summaries, which are the logarithm of ``y`` at each ``x``."""

    #: They are the first of this group.
    group: str
    x: Floats
    x_label: str
    y_label: str
    is_x_log: bool = True


_RANKS = np.array(summaries.RANKS, float)
CURVES = [
    Curve(
        "edges",
        np.array(summaries.EDGE_LEVELS, float),
        "Percentile of the tree's edges",
        "Length of edge",
        is_x_log=False,
    ),
    Curve("pairs", summaries.SEPARATIONS, "Separation / RMS radius", "Closer pairs"),
    Curve(
        "radii",
        np.array([*summaries.LEVELS, 100], float),
        "Percentage of stars inside",
        "Radius",
        is_x_log=False,
    ),
    Curve("reaches", _RANKS, "Rank of neighbor", "Distance to neighbor"),
    Curve("spreads", _RANKS, "Rank of neighbor", "Contrast in density"),
]


@functools.cache
def curve_columns() -> Indices:
    """Return where the `CURVES` are among the summaries, one after another."""
    grid = np.indices((summaries.FEWEST, 2), float).reshape(2, -1).T
    groups = summaries.summary_groups(grid + np.sqrt(np.arange(len(grid)))[:, None])
    starts = dict(zip(groups, np.cumsum([0, *map(len, groups.values())]), strict=False))
    return np.concatenate([starts[c.group] + np.arange(len(c.x)) for c in CURVES])
