"""Whether a cluster has substructure at all.

The published estimators give a fractal dimension to anything, so this is tested
apart from them: against smooth clusters with the same radial profile and elongation.
"""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import stdtr

from qplus.cluster.cluster import Cluster
from qplus.geometry.ellipse import MAX_AXIS_RATIO, fit_ellipse
from qplus.geometry.shuffling import Shuffler, sample_step

Verdict: TypeAlias = Literal["substructured", "smooth", "inconclusive"]

# The limits here are our choices, which `qplus validate --verdict` scores.
SIGNIFICANCE = 0.01
#: With enough stars any flaw is significant, so the excess must also be this large.
#: Unmerged binaries give about 0.04, and the paper's fractals 0.1 to 1.
LEAST_EXCESS = 0.08
#: A significant excess under this is too slight to keep a cluster from being smooth.
SLIGHT_EXCESS = 0.05
# What must be left of the excess when the copies keep the cluster's outline.
_LEAST_EXCESS_IN_OUTLINE = 0.02
# A triangle is the convex outline least like an ellipse, and gives about 0.2.
_MOST_EXCESS_FROM_OUTLINE = 0.3
# With fewer systems than these, a fractal too often shows no excess, or none in
# its outline, for that to mean that it is smooth.
_FEWEST_FOR_SMOOTH = 80
_FEWEST_FOR_OUTLINE = 300
# The copies of a rich cluster hardly differ, so fewer will do. This bounds the time.
_STARS_COPIED, _FEWEST_COPIES, _MOST_COPIES = 40_000, 12, 100


@dataclass(frozen=True)
class Substructure:
    """The test of a cluster against smooth copies of itself.

    Each copy keeps every system's elliptical radius and gives it a random direction.

    Attributes
    ----------
    verdict : {"substructured", "smooth", "inconclusive"}
        The outcome.
    reason : str
        Why, in words.
    excess : float
        The statistic: the mean natural logarithm of the distance to the 3rd to 8th
        neighbors (6th to 16th, from 250 systems) in the copies, minus that in the
        cluster. Dimensionless.
    scatter : float
        The standard deviation of that mean among the copies.
    p_value : float
        The chance of so large an excess in a smooth cluster, from Student's *t*.
        Below 0.001 its size means little. Unmerged binaries can make it small, so
        the verdict also needs a large excess.
    axis_ratio : float
        The long axis over the short axis of the fitted ellipse.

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


def assess_substructure(cluster: Cluster, rng: np.random.Generator) -> Substructure:
    """Compare the cluster's neighbor distances with those of smooth copies."""
    ellipse = fit_ellipse(cluster.positions.value, sample_step(len(cluster)))
    if ellipse.axis_ratio >= MAX_AXIS_RATIO:
        where = "on a line" if cluster.dimensions == 2 else "in a plane"
        reason = f"most of the stars lie {where}"
        nan = math.nan
        return Substructure("inconclusive", reason, nan, nan, nan, ellipse.axis_ratio)

    shuffler = Shuffler(ellipse.rounded)
    observed = shuffler.spacing(shuffler.points)
    copies = int(np.clip(_STARS_COPIED // len(cluster), _FEWEST_COPIES, _MOST_COPIES))
    smooth = shuffler.shuffled_spacings(copies, rng)
    excess, scatter = float(smooth.mean() - observed), float(smooth.std(ddof=1))
    p_value = float(stdtr(copies - 1, -excess / (scatter * math.sqrt(1 + 1 / copies))))

    verdict, reason = _judge(len(cluster), excess, scatter, p_value)
    if SLIGHT_EXCESS <= excess < _MOST_EXCESS_FROM_OUTLINE and p_value < SIGNIFICANCE:
        # An evenly filled square, like a survey's field, is not an ellipse either.
        confined = shuffler.confined_spacings(copies // 4, rng)
        if confined.mean() - observed < _LEAST_EXCESS_IN_OUTLINE:
            verdict = (
                "smooth" if len(cluster) >= _FEWEST_FOR_OUTLINE else "inconclusive"
            )
            reason = "its outline alone, such as a survey's edge, explains the excess"
    return Substructure(verdict, reason, excess, scatter, p_value, ellipse.axis_ratio)


def _judge(
    n: int, excess: float, scatter: float, p_value: float
) -> tuple[Verdict, str]:
    is_significant = p_value < SIGNIFICANCE
    if is_significant and excess >= LEAST_EXCESS:
        return "substructured", "clumpier than a smooth cluster of the same shape"
    if n < _FEWEST_FOR_SMOOTH:
        return "inconclusive", "too few stars to tell"
    if is_significant and excess >= SLIGHT_EXCESS:
        return "inconclusive", "the excess could be weak substructure, or binaries"
    if excess + scatter >= LEAST_EXCESS:
        return "inconclusive", "too few stars to tell so slight an excess from none"
    if is_significant:
        return "smooth", "the slight excess is no more than binaries or edges give"
    return "smooth", "no clumpier than a smooth cluster of the same shape"
