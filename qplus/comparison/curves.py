"""The curves, among a catalog's summaries, that can show how a candidate fails."""

import functools
from typing import NamedTuple

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.inference import summaries
from qplus.inference.goodness_of_fit import standard_scores
from qplus.inference.network import Float32

# A mild penalty, as the points of a profile are nearly collinear.
_RIDGE = 10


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
        "radii",
        np.array([*summaries.LEVELS, 100], float),
        "Percentage of stars inside",
        "Radius",
        is_x_log=False,
    ),
    Curve(
        "edges",
        np.array(summaries.EDGE_LEVELS, float),
        "Percentile of the tree's edges",
        "Length of edge",
        is_x_log=False,
    ),
    Curve("pairs", summaries.SEPARATIONS, "Separation / RMS radius", "Closer pairs"),
    Curve("reaches", _RANKS, "Rank of neighbor", "Distance to neighbor"),
    Curve("spreads", _RANKS, "Rank of neighbor", "Contrast in density"),
]


def curves_of(rows: Float32) -> Floats:
    """Return the `CURVES` side by side, for rows of twins and then of the catalog.

    The first is the radial profile, on which the others depend so much that it would
    hide all else. So each of those is its residual from a linear regression on it.
    """
    profile, *others = (rows[:, columns].astype(float) for columns in _columns())
    curves, scores = np.hstack(others), standard_scores(profile, profile)
    # The catalog is fitted too, or its residuals alone would be out of sample.
    normal = scores.T @ scores + _RIDGE * np.eye(scores.shape[1])
    slopes = np.linalg.solve(normal, scores.T @ curves)
    return np.hstack([profile, curves - scores @ slopes])


@functools.cache
def _columns() -> list[Indices]:
    """Return where each curve is among the summaries, which any points will show."""
    spiral = np.arange(summaries.FEWEST) * np.exp(1j * np.arange(summaries.FEWEST))
    groups = summaries.summary_groups(np.c_[spiral.real, spiral.imag])
    starts = dict(zip(groups, np.cumsum([0, *map(len, groups.values())]), strict=False))
    return [starts[curve.group] + np.arange(len(curve.x)) for curve in CURVES]
