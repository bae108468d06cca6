"""Whether a cluster has substructure at all.

The published estimators give a fractal dimension to anything, so this is tested
apart from them: against smooth clusters with the same radial profile and elongation.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.special import stdtr

from qplus.cluster.cluster import Cluster
from qplus.cluster.facts import is_too_narrow, share_at_edge
from qplus.geometry import Floats
from qplus.geometry.ellipse import MAX_AXIS_RATIO, fit_ellipse
from qplus.geometry.points import centered
from qplus.geometry.shuffling import (
    Shuffler,
    evenly,
    neighbor_distances,
    sample_step,
    share_paired,
)
from qplus.verdict.outlines import share_hidden, without_gaps
from qplus.verdict.windowed import WindowedShuffler

Verdict: TypeAlias = Literal["substructured", "smooth", "inconclusive"]

# The limits here are our choices, which `qplus validate --verdict` scores.
SIGNIFICANCE = 0.01
#: With enough stars any flaw is significant, so the excess must also be this large.
#: Unmerged binaries or an edge give about 0.04, and the paper's fractals 0.1 to 1.
LEAST_EXCESS = 0.08
# A selection accounts for the edge, so less will do, plus this much for each unit of
# the share of stars in tight pairs, which is about the most that simulated ones give.
_LEAST_EXCESS_IF_SELECTED, _EXCESS_PER_PAIRED = 0.05, 0.12
# Copies stray over a narrow footprint's edge. Our mosaics have up to 0.12 of their
# stars at it. In strips with more there, even stars gave an excess of up to that share.
_USUAL_AT_EDGE = 0.12
# A significant excess under these is too slight to doubt smoothness.
_SLIGHT, _SLIGHT_IF_SELECTED = 0.05, 0.02
# What must be left of the excess when the copies keep the cluster's outline.
_LEAST_EXCESS_IN_OUTLINE = 0.02
# A triangle is the convex outline least like an ellipse, and gives about 0.2.
_MOST_EXCESS_FROM_OUTLINE = 0.3
# With fewer systems than these, a fractal too often shows no excess, or none in
# its outline, for that to mean that it is smooth.
_FEWEST_FOR_SMOOTH = 80
_FEWEST_FOR_OUTLINE = 300
# The standard deviation of the log distance to the 12th neighbor is 0.15 inside an even
# field, and its edges add a part that falls as 1 / sqrt(N). This bounds 19 in 20 of
# our mosaics. Fractals of D up to 2 seldom give under 0.28, but small ones reach 0.22.
_EVEN_SPREAD, _EDGE_SPREAD, _MOST_EVEN_SPREAD, _FEWEST_FOR_EVEN = 0.18, 0.8, 0.22, 150
# A core among field stars gives more than this, and its fit finds this many of them.
_LEAST_SPREAD_OF_CORE, _LEAST_BACKGROUND = 0.45, 0.1
# What must be left of the excess when the copies are of that core.
_LEAST_EXCESS_OVER_CORE = 0.04
# A T, an L or a ring leaves this much of its hull empty. Chance leaves less, and the
# voids of a fractal often more.
_LEAST_HIDDEN, _MOST_HIDDEN = 0.15, 0.4
# The copies of a rich cluster hardly differ, so fewer will do. This bounds the time.
_STARS_COPIED, _FEWEST_COPIES, _MOST_COPIES = 40_000, 12, 100


@dataclass(frozen=True)
class Substructure:
    """The test of a cluster against smooth copies of itself.

    Each copy keeps every system's elliptical radius and gives it a random direction:
    any direction, or with a `Selection`, one in which it could have been seen.

    Attributes
    ----------
    verdict : {"substructured", "smooth", "inconclusive"}
        The outcome.
    reason : str
        Why, in words.
    excess : float
        The statistic: the mean natural logarithm of the distance to the 3rd to 8th
        neighbors (6th to 16th, from 250 systems) in the copies, minus that in the
        cluster. Dimensionless. With a `Selection`, the mean is of densities, as
        :ref:`the method <substructure-test>` describes.
    scatter : float
        The standard deviation of that mean among the copies.
    p_value : float
        The chance of so large an excess in a smooth cluster, from Student's *t*.
        Below 0.001 its size means little. Unmerged binaries can make it small, so
        the verdict also needs a large excess.
    axis_ratio : float
        The long axis over the short axis of the fitted ellipse.
    needs_footprint : bool
        Whether the verdict is open because the survey's edge may explain the excess.

    Examples
    --------
    >>> import qplus
    >>> test = qplus.analyze(qplus.models.plummer(500, seed=1)).substructure
    >>> test.verdict, abs(test.excess) < 3 * test.scatter
    ('smooth', True)
    """

    verdict: Verdict
    reason: str
    excess: float
    scatter: float
    p_value: float
    axis_ratio: float
    needs_footprint: bool = False


class _Excess(NamedTuple):
    value: float
    scatter: float
    p_value: float

    def exceeds(self, least: float) -> bool:
        return self.p_value < SIGNIFICANCE and self.value >= least


def assess_substructure(cluster: Cluster, rng: np.random.Generator) -> Substructure:
    """Compare the cluster's neighbor distances with those of smooth copies."""
    ellipse = fit_ellipse(cluster.positions.value, sample_step(len(cluster)))
    if reason := _obstacle(cluster, ellipse.axis_ratio):
        nan = math.nan
        return Substructure("inconclusive", reason, nan, nan, nan, ellipse.axis_ratio)

    copies = int(np.clip(_STARS_COPIED // len(cluster), _FEWEST_COPIES, _MOST_COPIES))
    if cluster.selection is not None:
        return _through_selection(cluster, ellipse.axis_ratio, copies, rng)

    shuffler = Shuffler(ellipse.rounded)
    excess = _excess(shuffler, copies, rng)
    verdict = _judge(len(cluster), excess, _SLIGHT, LEAST_EXCESS, "of the same shape")
    test = Substructure(*verdict, *excess, ellipse.axis_ratio)
    if not excess.exceeds(_SLIGHT):
        return test
    if excess.value < _MOST_EXCESS_FROM_OUTLINE:
        # An evenly filled square, like a survey's field, is not an ellipse either.
        confined = shuffler.confined_spacings(copies // 4, rng).mean()
        if confined - shuffler.spacing(shuffler.points) < _LEAST_EXCESS_IN_OUTLINE:
            is_rich = len(cluster) >= _FEWEST_FOR_OUTLINE
            reason = "its outline alone, such as a survey's edge, explains the excess"
            outcome: Verdict = "smooth" if is_rich else "inconclusive"
            return replace(test, verdict=outcome, reason=reason)
    if rival := _smooth_rival(cluster, copies // 4, rng):
        reason = f"it may be {rival}"
        return replace(
            test, verdict="inconclusive", reason=reason, needs_footprint=True
        )
    return test


def _obstacle(cluster: Cluster, axis_ratio: float) -> str:
    """Say why no smooth copy of the cluster can be made, if none can."""
    if axis_ratio >= MAX_AXIS_RATIO:
        where = "on a line" if cluster.dimensions == 2 else "in a plane"
        return f"most of the stars lie {where}"
    if is_too_narrow(cluster):
        return "the footprint is too narrow or scattered to judge through"
    return ""


def _through_selection(
    cluster: Cluster, axis_ratio: float, copies: int, rng: np.random.Generator
) -> Substructure:
    points, size = _unit_points(cluster), cluster.radius
    middle = cluster.positions.mean(axis=0)
    shuffler = WindowedShuffler(
        points, lambda xy: cluster.completeness(middle + xy * size), rng
    )
    excess = _excess(shuffler, copies, rng)
    binaries = _EXCESS_PER_PAIRED * share_paired(points)
    limits = _SLIGHT_IF_SELECTED + binaries, _LEAST_EXCESS_IF_SELECTED + binaries
    alike = "seen through the same selection"
    verdict, reason = _judge(len(cluster), excess, *limits, alike)
    at_edge = share_at_edge(cluster)
    if verdict == "substructured" and at_edge > max(excess.value, _USUAL_AT_EDGE):
        verdict, reason = "inconclusive", "so narrow a footprint could give the excess"
    if alike not in reason:
        reason += f", judged against smooth clusters {alike}"
    return Substructure(verdict, reason, *excess, axis_ratio)


def _smooth_rival(cluster: Cluster, copies: int, rng: np.random.Generator) -> str:
    """Describe a smooth cluster that an unknown footprint would make look like this."""
    if cluster.dimensions == 3 or len(cluster) < _FEWEST_FOR_EVEN:
        return ""
    points = _unit_points(cluster)
    twelfth = neighbor_distances(points, range(12, 13), evenly(len(points)))
    spread = np.log(twelfth).std()
    if spread < min(
        _EVEN_SPREAD + _EDGE_SPREAD / len(points) ** 0.5, _MOST_EVEN_SPREAD
    ):
        return "an even spread of stars inside a ragged edge"
    if spread > _LEAST_SPREAD_OF_CORE and _is_one_core(points, max(copies, 8), rng):
        return "one smooth core, off center among field stars"
    return ""


def _is_one_core(points: Floats, copies: int, rng: np.random.Generator) -> bool:
    """Tell whether a core and field stars will do, in the hull or less its gaps."""

    def fits(shuffler: WindowedShuffler) -> bool:
        if shuffler.core.background <= _LEAST_BACKGROUND:
            return False
        return not _excess(shuffler, copies, rng).exceeds(_LEAST_EXCESS_OVER_CORE)

    whole = WindowedShuffler(points, None, rng)
    if fits(whole):
        return True
    sample = points[evenly(len(points))]
    window = without_gaps(sample, max(whole.core.background, _LEAST_BACKGROUND))
    if not _LEAST_HIDDEN < share_hidden(sample, window) < _MOST_HIDDEN:
        return False
    return fits(WindowedShuffler(points, window, rng))


def _unit_points(cluster: Cluster) -> Floats:
    return centered(cluster.positions.value)[cluster.order] / cluster.radius.value


def _excess(shuffler: Shuffler, copies: int, rng: np.random.Generator) -> _Excess:
    smooth = shuffler.shuffled_spacings(copies, rng)
    excess = float(smooth.mean() - shuffler.spacing(shuffler.points))
    scatter = float(smooth.std(ddof=1))
    p_value = stdtr(copies - 1, -excess / (scatter * math.sqrt(1 + 1 / copies)))
    return _Excess(excess, scatter, float(p_value))


def _judge(
    n: int, excess: _Excess, slight: float, least: float, alike: str
) -> tuple[Verdict, str]:
    than = f"clumpier than a smooth cluster {alike}"
    if excess.exceeds(least):
        return "substructured", than
    if n < _FEWEST_FOR_SMOOTH:
        return "inconclusive", "too few stars to tell"
    if excess.exceeds(slight):
        return "inconclusive", "the excess could be weak substructure, or binaries"
    if excess.value + excess.scatter >= least:
        return "inconclusive", "too few stars to tell so slight an excess from none"
    if excess.exceeds(0):
        return "smooth", "the slight excess is no more than binaries or edges give"
    return "smooth", f"no {than}"
