"""The mean surface density of companions, and its break."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from qplus.cluster.cluster import Cluster, shape_of
from qplus.core.arguments import as_count
from qplus.core.wording import Wording
from qplus.geometry import Floats
from qplus.measures.common import Found, in_parsecs, plotted_table, require

_MOST_CENTERS = 10_000
# Beyond this share of the median distance from the center, the outline steepens it.
_FITTED_REACH = 0.5
# No real cluster follows a power law more closely than this, in ln density.
_ROUGHNESS = 0.2
# A break must lower chi-squared by this much.
_LEAST_GAIN = 12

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
        return "their density has no break; its slope is {companions_outer:.1f}"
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

    *P* is the number of pairs in a bin of separation (Larson 1995), with no correction
    for edges. The stars are always taken before pruning. Two joined power laws are
    fitted to :math:`\ln \Sigma`, out to half the stars' median distance from the
    center, with each bin's variance :math:`1 / P + 0.2^2`. There is a break if the
    inner law is the steeper, and :math:`\chi^2` is 12 less than for one law. Beyond
    10,000 stars, the companions of an even sample of that size are counted.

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
    positions, shape = in_parsecs(stars.positions), shape_of(stars)
    points, unit = positions.value[shape.order], positions.unit
    centers = points[:: math.ceil(len(points) / _MOST_CENTERS)]
    widest = in_parsecs(stars.radius).value
    closest = in_parsecs(stars.mst_lengths[0]).value
    bins = max(math.ceil(per_dex * math.log10(widest / closest) + 1e-6), 2)
    edges = widest * 10 ** (np.arange(-bins, 1) / per_dex)
    counts = np.diff(KDTree(centers).count_neighbors(KDTree(points), edges))
    separation = np.sqrt(edges[1:] * edges[:-1])
    density = counts / (len(centers) * np.pi * np.diff(edges**2))
    # Both stars of a pair are counted, as far as both are centers.
    pairs = counts / (1 + len(centers) / len(points))

    reach = _FITTED_REACH * widest * np.median(shape.radii) / shape.radii.max()
    fitted = (counts > 0) & (separation < reach)
    weights = (1 / pairs[fitted] + _ROUGHNESS**2) ** -0.5
    model = np.full(bins, np.nan)
    knee, error, inner, outer, logs = _broken_law(
        np.log(separation[fitted] / widest), np.log(density[fitted]), weights
    )
    model[fitted], knee = np.exp(logs), widest * math.exp(knee)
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
        "companions_err": knee * error * unit,
        "companions_inner": inner,
        "companions_outer": outer,
        "companions_profile": plotted_table(columns, **_PROFILE_PLOT, mark=float(knee)),
    }


def _broken_law(
    x: Floats, y: Floats, weights: Floats
) -> tuple[float, float, float, float, Floats]:
    """Return the break in x, its error, the slopes before and after, and the fit."""

    def fit(*terms: Floats) -> tuple[float, Floats, Floats]:
        design = np.column_stack([np.ones_like(x), *terms])
        solution = np.linalg.lstsq(design * weights[:, None], y * weights, rcond=None)[
            0
        ]
        fitted = design @ solution
        return float(np.sum(((y - fitted) * weights) ** 2)), solution[1:], fitted

    if len(x) < 2:
        return math.nan, math.nan, math.nan, math.nan, np.full(len(x), np.nan)
    misfit, (slope,), line = fit(x)
    knees = np.arange(x[1], x[-2], 0.02)
    fits = [fit(np.minimum(x - knee, 0), np.maximum(x - knee, 0)) for knee in knees]
    misfits = np.array(
        [m if inner < outer else np.inf for m, (inner, outer), _ in fits]
    )
    if not misfits.min(initial=np.inf) < misfit - _LEAST_GAIN:
        return math.nan, math.nan, math.nan, slope, line
    _, (inner, outer), bent = fits[misfits.argmin()]
    error = np.ptp(knees[misfits <= misfits.min() + 1]) / 2
    return knees[misfits.argmin()], max(error, 0.02), inner, outer, bent
