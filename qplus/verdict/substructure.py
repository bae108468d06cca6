"""The test for substructure, which sets a cluster against smooth copies of itself."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from qplus.cluster.cluster import Cluster
from qplus.cluster.facts import is_too_narrow
from qplus.geometry import Floats
from qplus.geometry.ellipse import MAX_AXIS_RATIO, Ellipse, fit_ellipse
from qplus.geometry.neighbors import evenly, neighbor_distances, sample_step
from qplus.geometry.trimming import is_in_bulk
from qplus.models.steps import Shares
from qplus.verdict.excess import Excess, excesses
from qplus.verdict.outlines import hull_faces, without_gaps
from qplus.verdict.smooth_model import SmoothModel

Verdict: TypeAlias = Literal["substructured", "smooth", "inconclusive"]

# The limits are our choices, which `qplus validate --verdict` scores.
#: Substructure needs a p-value under this, and an excess over this. With enough stars
#: any flaw of the smooth model is significant, and such flaws seldom give over 0.05.
SIGNIFICANCE, LEAST_EXCESS = 0.01, 0.065
# An excess that passes these two weaker limits is not called smooth either.
_WEAK_SIGNIFICANCE, _WEAK_EXCESS = 0.05, 0.05
# With fewer systems, a fractal too often shows no excess for that to mean smooth.
_FEWEST_FOR_SMOOTH = 80
# And fewer than this can hardly tell a halo, or a gap in the survey, from clumps.
_FEWEST_FOR_DETAIL = 150
# With fewer than this, a lopsided fractal can pass for a core that an edge has cut. The
# lopsidedness of 99 in 100 whole smooth clusters is under the second. A selection that
# hides more than the third can make any cluster lopsided.
_FEWEST_IF_LOPSIDED, _MOST_LOPSIDED, _HIDDEN_IF_WHOLE = 300, 5, 0.1
# A T, an L or a ring leaves up to this share of its hull empty, and most fractals
# more. Without those gaps, a mosaic is seldom left with more than this excess.
_MOST_HIDDEN, _MOST_LEFT = 1 / 3, 0.02
_IN_MOSAIC = "it may be smooth, inside a survey's ragged edge"


@dataclass(frozen=True)
class Substructure:
    """The test of a cluster against smooth copies of itself.

    A smooth model is fitted to the systems, inside their outline and through any
    `Selection`. In each copy, every system moves to a random place where that model is
    about as dense, and where it could have been seen.

    Attributes
    ----------
    verdict : {"substructured", "smooth", "inconclusive"}
        The outcome.
    reason : str
        Why, in words.
    excess : float
        The statistic: about the natural logarithm of the distance between neighbors in
        the copies, minus that in the cluster. So 0.1 means that they are 10% closer
        than in a smooth cluster. :ref:`The method <substructure-test>` has the formula.
    scatter : float
        The standard deviation of the excess among the copies.
    p_value : float
        The chance of so large an excess in a smooth cluster, from Student's *t*.
        Below 0.001 its size means little. No real cluster is exactly like the model,
        so the verdict also needs a large excess.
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


class _Scene(NamedTuple):
    """The systems and their selection, in the frame that `SmoothModel` takes."""

    points: Floats
    middle: Floats
    faces: Floats
    shares: Shares | None
    #: The radius of a disk that should hold about 25 stars, and so is not empty by
    #: chance.
    gap: float

    @property
    def is_rich(self) -> bool:
        return len(self.points) >= _FEWEST_FOR_DETAIL


def assess_substructure(cluster: Cluster, rng: np.random.Generator) -> Substructure:
    """Compare the cluster's neighbor distances with those of smooth copies."""
    ellipse = fit_ellipse(cluster.positions.value, sample_step(len(cluster)))
    if reason := _obstacle(cluster, ellipse.axis_ratio):
        nan = math.nan
        return Substructure("inconclusive", reason, nan, nan, nan, ellipse.axis_ratio)

    scene = _scene(cluster, ellipse)
    model = SmoothModel(
        scene.points, scene.middle, scene.faces, scene.shares, has_halo=scene.is_rich
    )
    excess = _settled(model, len(cluster), rng)
    verdict, reason = _judge(excess, len(cluster))
    if caveat := _other_explanation(verdict, excess, scene, model, rng):
        verdict, reason = "inconclusive", caveat
    if model.share_hidden:
        reason += ", judged through the same selection"
    numbers = excess.value, excess.scatter, excess.p_value, ellipse.axis_ratio
    return Substructure(verdict, reason, *numbers, caveat == _IN_MOSAIC)


def _other_explanation(
    verdict: Verdict,
    excess: Excess,
    scene: _Scene,
    model: SmoothModel,
    rng: np.random.Generator,
) -> str:
    """Say what else could have given this verdict, if anything could."""
    points, middle, faces, shares, gap = scene
    if verdict == "smooth":
        is_poor = len(points) < _FEWEST_IF_LOPSIDED
        is_whole = model.share_hidden < _HIDDEN_IF_WHOLE
        if is_poor and is_whole and _lopsidedness(points - middle) > _MOST_LOPSIDED:
            return "it is lopsided or oblong, from an edge, a halo or clumps"
        return ""
    if verdict == "substructured" and excess.value < model.share_misplaced:
        return "so narrow a footprint could give the excess"
    # To hide a share h of the outline gives an excess of -ln(1 - h) / 2, less than h.
    # A halo gives less again.
    if excess.value >= _MOST_HIDDEN:
        return ""
    if verdict == "substructured" and not scene.is_rich:
        in_halo = SmoothModel(points, middle, faces, shares)
        if next(excesses(in_halo, rng)).value < LEAST_EXCESS:
            return "it may be one core in a long halo"
    if scene.is_rich and points.shape[1] == 2:
        mosaic = SmoothModel(points, middle, faces, without_gaps(points, gap, shares))
        in_gaps = 1 - (1 - mosaic.share_hidden) / (1 - model.share_hidden)
        if (
            0 < in_gaps < _MOST_HIDDEN
            and next(excesses(mosaic, rng)).value < _MOST_LEFT
        ):
            return _IN_MOSAIC
    return ""


def _obstacle(cluster: Cluster, axis_ratio: float) -> str:
    """Say why no smooth copy of the cluster can be made, if none can."""
    if axis_ratio >= MAX_AXIS_RATIO:
        where = "on a line" if cluster.dimensions == 2 else "in a plane"
        return f"most of the stars lie {where}"
    if is_too_narrow(cluster):
        return "the footprint is too narrow or scattered to judge through"
    return ""


def _scene(cluster: Cluster, ellipse: Ellipse) -> _Scene:
    """Make the cluster round, leave out far strays, and center its densest spot."""
    positions = cluster.positions.value.take(cluster.order, axis=0)
    points = (positions - ellipse.center) @ ellipse.transform
    # A stray would set the outline, and so hide the catalog's edge.
    points = points.compress(is_in_bulk(points), axis=0)
    sample = evenly(len(points))
    last = min(max(math.isqrt(len(points)), 8), 16, len(points) - 1)
    lengths = neighbor_distances(points[sample], range(last, last + 1))[:, 0]
    densest = lengths.argmin()
    peak, unit = points[sample][densest], lengths[densest]

    def shares(places: Floats) -> Floats:
        offsets = (peak + unit * places) @ np.linalg.inv(ellipse.transform)
        return cluster.completeness((ellipse.center + offsets) * cluster.positions.unit)

    scaled = (points - peak) / unit
    return _Scene(
        scaled,
        -peak / unit,
        hull_faces(scaled[sample]),
        None if cluster.selection is None else shares,
        np.sort(lengths)[len(lengths) // 2] / unit * math.sqrt(25 / last),
    )


def _lopsidedness(points: Floats) -> float:
    """Return Rayleigh's statistic, summed over the first three angular harmonics.

    Each point is weighted by its rank in radius, since the ellipse suits the middle.
    """
    offsets = points[:, 0] + 1j * points[:, 1]
    angles = np.angle(offsets[np.argsort(abs(offsets))])
    ranks = np.arange(len(angles))
    harmonics = np.exp(1j * np.outer([1, 2, 3], angles)) @ ranks
    return float((abs(harmonics) ** 2).sum() / (ranks @ ranks))


def _settled(model: SmoothModel, n: int, rng: np.random.Generator) -> Excess:
    """Draw copies until more of them would hardly change the verdict."""
    for excess in excesses(model, rng):
        # The copies' mean and scatter are both uncertain, by about half of this.
        margin = 3 * excess.scatter / math.sqrt(excess.copies)
        low, high = (excess._replace(value=excess.value + x) for x in (-margin, margin))
        if _judge(low, n)[0] == _judge(high, n)[0]:
            break
    return excess


def _judge(excess: Excess, n: int) -> tuple[Verdict, str]:
    than = "clumpier than a smooth cluster of the same shape"
    if excess.value >= LEAST_EXCESS and excess.p_value < SIGNIFICANCE:
        return "substructured", than
    if n < _FEWEST_FOR_SMOOTH:
        return "inconclusive", "too few stars to tell"
    if excess.p_value >= _WEAK_SIGNIFICANCE:
        return "smooth", f"no {than}"
    if excess.value >= _WEAK_EXCESS:
        return "inconclusive", "the excess could be weak substructure, or binaries"
    return "smooth", "the slight excess is no more than binaries or edges give"
