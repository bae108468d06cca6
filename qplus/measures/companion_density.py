"""The mean surface density of companions, and its break."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from scipy.spatial import KDTree
from scipy.special import gammainc

from qplus.cluster.cluster import Cluster
from qplus.cluster.facts import is_too_narrow
from qplus.core.arguments import as_count
from qplus.core.errors import QPlusError
from qplus.core.wording import Wording
from qplus.geometry import Floats
from qplus.geometry.points import GOLDEN_ANGLE, central_distances
from qplus.measures.common import Found, in_parsecs, plotted_table, require

# This bounds the time. A bin's error is by then mostly the roughness below.
_MOST_CENTERS, _MOST_SAMPLED, _RING_SAMPLES = 10_000, 1000, 20_000
# Beyond this share of the median distance from the center, the outline steepens the
# profile. Within it, a uniform sphere of 3,000 stars has a slope of -0.02.
_WIDEST_FITTED = 0.5
# How far a profile may stray from a power law, in ln density. The well-filled bins of
# the four regions of Kirk & Myers (2011) stray by 0.04 to 0.15, rms.
_ROUGHNESS = 0.2
# A break must lower chi-squared by this much. Of uniform and Plummer spheres of single
# stars, a few percent do so, before the test for binaries.
_LEAST_GAIN = 12
# Of the test for binaries. Stricter than 0.05, since the knee is put where the excess
# looks best; at 0.001, Lupus 3 and IC 348 would lose their breaks.
_SIGNIFICANCE = 0.01
# In ln separation: 2%, where those four regions' breaks are uncertain by 40% or more.
_KNEE_STEP = 0.02

_PROFILE_PLOT = {
    "title": "Density of companions",
    "labels": {"density": r"$\Sigma$"},
    "x": "separation",
    "y": "density",
    "error": "density_err",
    "fit": "fit",
    "style": "points",
    "log": "xy",
}


def _in_words(found: Mapping[str, Any]) -> str:
    if math.isnan(found["companions_outer"]):
        return "too few close pairs to fit their density"
    if math.isnan(found["companions"].value):
        return "no break due to binaries; the density's slope is {companions_outer:.1f}"
    return (
        "binaries give way to clustering at {companions}, where the density's slope "
        "goes from {companions_inner:.1f} to {companions_outer:.1f}"
    )


@Wording(
    descriptions={
        "companions": "Break in the mean surface density of companions",
        "companions_inner": "Logarithmic slope of that density inside the break",
        "companions_outer": "Its slope outside the break, or throughout if none",
    },
    labels={"companions": "Break"},
    lines={"Companions": _in_words},
)
def companions(cluster: Cluster, *, bins_per_dex: int = 5) -> Found:
    r"""Return the separation at which binaries give way to clustering.

    .. math:: \Sigma(s) = \frac{2 P(s_1, s_2)}{N \pi (s_2^2 - s_1^2)}

    *P* is the number of pairs in a bin of separation (Larson 1995). Edges are corrected
    for only by a selection: each bin is then divided by the relative completeness at
    its separation. The stars are always taken before pruning. Two joined power laws are
    fitted to :math:`\ln \Sigma`, out to half the stars' median distance from the
    center, with each bin's variance :math:`1 / P + 0.2^2`. Beyond 10,000 stars, the
    companions of an even sample of that size are counted.

    There is a break if the inner law is the steeper, :math:`\chi^2` is 12 less than
    for one law, and more stars have just one neighbor inside the break than chance
    allows (*p* < 0.01). The last rules out the few innermost stars of a cusp, whose
    many pairs steepen :math:`\Sigma` as binaries do.

    Parameters
    ----------
    cluster : `~qplus.Cluster`
        In projection.
    bins_per_dex : int, optional
        Bins per factor of ten in separation.

    Returns
    -------
    dict
        ``companions``, the break, with its unit; ``companions_err``, half the range in
        which :math:`\chi^2` is within 1 of its least; ``companions_inner`` and
        ``companions_outer``, the slopes; and ``companions_profile``, a table of
        :math:`\Sigma`. With no break, there is only the outer slope; the rest are NaN.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> singles = qplus.models.power_law(500, 0, radius=5 * u.pc, seed=1)
    >>> stars = qplus.models.add_binaries(singles, 0.5, seed=1)
    >>> found = qplus.measure(stars, "companions")
    >>> bool(0.01 * u.pc < found["companions"] < 0.1 * u.pc)
    True
    """
    stars, per_dex = cluster.unpruned, as_count(bins_per_dex, "bins_per_dex", 2)
    require(stars, "companions", least=10, flat=True)
    positions = in_parsecs(stars.positions)
    points, unit = positions.value[stars.order], positions.unit
    centers = points[:: math.ceil(len(points) / _MOST_CENTERS)]
    widest = in_parsecs(stars.radius).value
    closest = in_parsecs(stars.mst_lengths[0]).value
    bins = max(math.ceil(per_dex * math.log10(widest / closest) + 1e-6), 2)
    edges = widest * 10 ** (np.arange(-bins, 1) / per_dex)
    tree = KDTree(points)
    counts = np.diff(KDTree(centers).count_neighbors(tree, edges))
    separation = np.sqrt(edges[1:] * edges[:-1])
    areas = len(centers) * np.pi * np.diff(edges**2)
    density = counts / (areas * _share_seen(stars, edges * unit))
    # A pair is counted twice if both its stars are centers, so undo that on average.
    pairs = counts / (1 + len(centers) / len(points))

    limit = _WIDEST_FITTED * np.median(central_distances(points))
    fitted = (counts > 0) & (separation < limit)
    weights = (1 / pairs[fitted] + _ROUGHNESS**2) ** -0.5
    profile = np.log(separation[fitted] / widest), np.log(density[fitted]), weights
    law = _broken_law(*profile)
    if law is None or not _has_binaries(tree, widest * math.exp(law.knee)):
        law = _single_law(*profile)
    knee, model = widest * math.exp(law.knee), np.full(bins, np.nan)
    model[fitted] = np.exp(law.fitted)
    columns = {
        "separation": (separation * unit, "Geometric center of the bin"),
        "pairs": (pairs, "Pairs in the bin"),
        "density": (density / unit**2, "Mean surface density of companions"),
        "density_err": (
            density / np.sqrt(pairs.clip(0.5)) / unit**2,
            "Its Poisson error",
        ),
        "fit": (model / unit**2, "The fitted power laws; NaN where not fitted"),
    }
    return {
        "companions": knee * unit,
        "companions_err": knee * law.knee_error * unit,
        "companions_inner": law.inner,
        "companions_outer": law.outer,
        "companions_profile": plotted_table(columns, **_PROFILE_PLOT, mark=float(knee)),
    }


def _share_seen(stars: Cluster, edges: u.Quantity) -> Floats | float:
    """Return the completeness in each ring about the stars, over that at them."""
    if stars.selection is None:
        return 1.0
    if is_too_narrow(stars):
        raise QPlusError(
            "companions cannot allow for so narrow or scattered a footprint. Measure "
            "its fields one at a time."
        )
    some = stars.positions[stars.order[:: math.ceil(len(stars) / _MOST_SAMPLED)]]
    # Quasi-Monte Carlo integration: a golden-angle spiral covers a ring evenly by area.
    # Each of its points is about another star, since with the same few offsets from
    # each, a pattern in the selection would not average out.
    turns = np.arange(_RING_SAMPLES)
    origins, angles = some[turns % len(some)], turns * GOLDEN_ANGLE
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    outward = (turns[:, None] + 0.5) / _RING_SAMPLES
    in_rings = [
        stars.completeness(
            origins + np.sqrt(inner + outward * area) * directions
        ).mean()
        for inner, area in zip(edges[:-1] ** 2, np.diff(edges**2), strict=True)
    ]
    return np.maximum(in_rings, 1e-9) / stars.completeness(some).mean()


def _has_binaries(tree: KDTree, radius: float) -> bool:
    """Tell whether more pairs closer than ``radius`` stand alone than by chance.

    Whatever the local density, an unrelated nearest neighbor is equally likely to be
    anywhere in the circle out to the second nearest, at r_2. So it is within the radius
    r with a chance of (r / r_2)^2, and the sum of those is the number expected.
    """
    nearest, second = tree.query(tree.data, [2, 3])[0].T
    is_clear = second > radius
    # Each pair is seen from both of its stars.
    found = np.sum(nearest[is_clear] < radius) / 2
    expected = np.sum((radius / second[is_clear]) ** 2) / 2
    # The regularized incomplete gamma function is the Poisson tail, P(N >= found).
    return bool(found and gammainc(found, expected) < _SIGNIFICANCE)


class _Law(NamedTuple):
    """A fit of ln density to ln separation. One power law has only an outer slope."""

    fitted: Floats
    chi_squared: float = math.nan
    outer: float = math.nan
    inner: float = math.nan
    knee: float = math.nan
    knee_error: float = math.nan


def _single_law(x: Floats, y: Floats, weights: Floats) -> _Law:
    if len(x) < 2:
        return _Law(np.full(len(x), np.nan))
    return _least_squares([x], y, weights)


def _broken_law(x: Floats, y: Floats, weights: Floats) -> _Law | None:
    """Return the best law that is steeper inside a knee, if it beats a single one."""
    knees = np.arange(x[1], x[-2], _KNEE_STEP) if len(x) > 3 else np.array([])
    laws = [
        _least_squares([np.maximum(x - knee, 0), np.minimum(x - knee, 0)], y, weights)
        for knee in knees
    ]
    chi_squares = np.array(
        [law.chi_squared if law.inner < law.outer else np.inf for law in laws]
    )
    least = chi_squares.min(initial=np.inf)
    if not least < _single_law(x, y, weights).chi_squared - _LEAST_GAIN:
        return None
    # The profile likelihood interval: one sigma is where chi-squared has risen by 1.
    error = max(np.ptp(knees[chi_squares <= least + 1]) / 2, _KNEE_STEP)
    best = int(chi_squares.argmin())
    return laws[best]._replace(knee=knees[best], knee_error=error)


def _least_squares(terms: list[Floats], y: Floats, weights: Floats) -> _Law:
    """Fit a constant, the outer slope's term and perhaps the inner's."""
    design = np.column_stack([np.ones_like(y), *terms])
    solution, *_ = np.linalg.lstsq(design * weights[:, None], y * weights, rcond=None)
    fitted = design @ solution
    return _Law(fitted, float(np.sum(((y - fitted) * weights) ** 2)), *solution[1:])
