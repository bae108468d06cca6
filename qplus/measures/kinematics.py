"""Whether a cluster is expanding, and whether its neighbors move together."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from qplus.cluster.cluster import Cluster
from qplus.core.arguments import Seed, as_count, as_generator
from qplus.core.errors import QPlusError
from qplus.core.wording import Wording
from qplus.geometry import Floats, Indices
from qplus.geometry.autocorrelation import (
    chance_of_agreement,
    companions_of,
    linked_groups,
    morans_i,
)
from qplus.geometry.medians import lengths, spatial_median, weighted_quantiles
from qplus.io.columns.motions import KM_S
from qplus.measures.common import Found
from qplus.measures.movers import (
    Movers,
    arrow_table,
    movers_of,
    without_perspective_error,
    without_wild,
)

# The customary level, which only chooses the summary's words.
_LEVEL = 0.05
# An axis with less than this share of the variance has only rounding.
_FLAT = 1e-12


def _expansion_line(found: Mapping[str, Any]) -> str:
    value, error, bias = (found[f"expansion{k}"] for k in ("", "_err", "_bias"))
    words = "expanding" if value > 0 else "contracting"
    if not found["expansion_p"] <= _LEVEL:
        words = "none detected"
    elif bias > 0 and abs(value) < 2 * (bias + error):
        words = f"{words}, or only perspective"
    return (
        f"{words}: the median outward velocity of {{expansion_n:,}} systems is "
        "{expansion} ({expansion_p})"
    )


@Wording(
    descriptions={
        "expansion": "Median outward velocity (after Kuhn et al. 2019)",
        "expansion_p": "Chance of so uneven a split into outward and inward motions",
        "expansion_bias": "False expansion from 20 km/s of radial velocity, if unknown",
        "expansion_n": "Number of systems with a motion",
    },
    labels={"expansion": "Expansion", "expansion_p": "p"},
    lines={"Expansion": _expansion_line},
)
def expansion(cluster: Cluster, *, weighted: bool = False) -> Found:
    r"""Return the median outward velocity, after Kuhn et al. (2019).

    .. math::

        v_\mathrm{out} = \mathrm{median}\Big[(\mathbf{v}_i - \mathbf{v}_0) \cdot
        \frac{\mathbf{r}_i - \mathbf{r}_0}{|\mathbf{r}_i - \mathbf{r}_0|}\Big]

    The :math:`\mathbf{v}_i` are `qplus.Cluster.velocities`. :math:`\mathbf{r}_0` and
    :math:`\mathbf{v}_0` are spatial medians, of the systems that have a motion. The
    p-value is that of a two-sided sign test, and the uncertainty is from the ranks
    about the median. In both, systems that are each among the other's two nearest
    neighbors count as one, and the radial velocity's uncertainty is included.

    Under the flag ``unknown_depth``, only the component across the cluster's drift is
    used, and the expansion is taken to be alike in all directions. See :doc:`/motions`.

    Parameters
    ----------
    cluster : `~qplus.Cluster`
        With motions for 10 or more systems.
    weighted : bool, optional
        Whether to weigh each system by :math:`1 / (\sigma^2 + e_i^2)`, where *e* is its
        error and :math:`\sigma` the cluster's own dispersion.

    Returns
    -------
    dict
        ``expansion`` and ``expansion_err`` in km/s, negative for contraction;
        ``expansion_p``; ``expansion_bias``, the false expansion that a radial velocity
        of 20 km/s would cause if none is known, and otherwise 0;
        ``expansion_n``, the number of systems with a motion; and
        ``expansion_stars``, a table of their velocities.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> from astropy.table import Table
    >>> x, y, _ = qplus.models.plummer(1000, radius=1 * u.pc, seed=1).T
    >>> stars = Table([x, y, x / u.Myr, y / u.Myr], names=["x", "y", "vx", "vy"])
    >>> found = qplus.measure(stars, "expansion")  # half are within 1 pc
    >>> print(found["expansion"].round(), found["expansion_p"] < 0.001)
    1.0 km / s True
    """
    movers = movers_of(cluster, "expansion")
    offsets = movers.points - spatial_median(movers.points)
    radii = lengths(offsets)[:, None]
    directions = offsets / np.where(radii > 0, radii, np.inf)
    if movers.across is not None:
        directions = (directions * movers.across).sum(axis=1, keepdims=True)
    # Least absolute deviations: v minimizes the sum of |v_i - v d_i|, so it is the
    # median of v_i / d_i with weights |d_i|. For whole vectors, every |d_i| is 1.
    weights = lengths(directions)
    with np.errstate(invalid="ignore"):
        outward = (movers.velocities * directions).sum(axis=1) / weights**2
    if weighted:
        weights = weights * _precisions(cluster, movers)
    is_used, groups = weights > 0, linked_groups(companions_of(movers.points))
    value, error, p = _median_and_test(
        outward[is_used], weights[is_used], groups[is_used], movers.floor
    )
    column = "outward", outward << KM_S, "Velocity away from the center"
    return {
        "expansion": value * KM_S,
        "expansion_err": error * KM_S,
        "expansion_p": p,
        "expansion_bias": movers.bias * KM_S,
        "expansion_n": len(outward),
        "expansion_stars": arrow_table(
            cluster, movers, column, title="Motion from the center"
        ),
    }


expansion.ignores_selection = True  # type: ignore[attr-defined]


def _precisions(cluster: Cluster, movers: Movers) -> Floats:
    errors = cluster.velocity_errors
    if (
        errors is None
        or not np.isfinite(errors.value[movers.systems].sum(axis=1)).any()
    ):
        raise QPlusError(
            "expansion needs the motions' errors to weigh them. Name their columns "
            "after the motions' in --motion-columns, or leave out weighted."
        )
    variances = (errors.value[movers.systems] ** 2).mean(axis=1)
    variances = np.nan_to_num(variances, nan=np.nanmax(variances))
    # For a Gaussian, sigma is 1.4826 times the median absolute deviation.
    total = (1.4826 * np.median(np.abs(movers.velocities))) ** 2
    # Errors that seem to explain all the spread must not leave one star all the weight.
    own = max(total - np.median(variances), total / 10)
    return 1 / (own + variances) if own else np.ones(len(variances))


def _median_and_test(
    values: Floats, weights: Floats, groups: Indices, floor: float
) -> tuple[float, float, float]:
    """Return a median, its uncertainty and its p-value, given a shared uncertainty.

    The p-value is that of a sign test with a cluster-robust variance: the signs are
    summed within each group before they are squared, as only groups are independent.
    """

    def error_of_signs(about: float) -> float:
        sums = np.bincount(groups, weights * np.sign(values - about))
        return float(np.linalg.norm(sums))

    median = float(weighted_quantiles(values, weights, np.array(0.5)))
    # Woodruff's (1952) interval: the error of the share that is below the median is
    # carried through the quantiles. It is at two sigmas, where its ends are steadier.
    # A few groups can balance by luck, but are never better than independent stars.
    half_width = (
        max(error_of_signs(median), float(np.linalg.norm(weights))) / weights.sum()
    )
    low, high = weighted_quantiles(
        values, weights, 0.5 + np.array([-half_width, half_width])
    )
    excess, sigmas = float(weights @ np.sign(values)), 0.0
    if excess and median:
        sigmas = 1 / math.hypot(error_of_signs(0) / excess, floor / median)
    return median, math.hypot((high - low) / 4, floor), float(2 * ndtr(-sigmas))


def _moran_line(found: Mapping[str, Any]) -> str:
    words = "neighbors move together"
    if not found["moran_p"] <= _LEVEL:
        words = "no sign that neighbors move together"
    elif found["moran"] < 2 * found["moran_err"]:
        words += ", though I itself is uncertain"
    wild = ", and {moran_n_wild:,} too fast to use" if found["moran_n_wild"] else ""
    return f"{words}: I = {{moran}} ({{moran_p}}; {{moran_n:,}} systems{wild})"


@Wording(
    descriptions={
        "moran": "Moran's I of the velocities (Arnold et al. 2022)",
        "moran_p": "Chance that neighbors agree so well if motions are random",
        "moran_n": "Number of systems in Moran's I",
        "moran_n_wild": "Number left out of it as very fast and unlike their neighbors",
    },
    labels={"moran": "Moran's I", "moran_p": "p"},
    lines={"Moran's I": _moran_line},
)
def moran(cluster: Cluster, *, trials: int = 1999, seed: Seed = 0) -> Found:
    r"""Return Moran's *I* of the velocities, after Arnold et al. (2022).

    .. math::

        I = \frac{N}{\sum_{i \ne j} w_{ij}}
        \frac{\sum_{i \ne j} w_{ij} z_i z_j}{\sum_i z_i^2}, \qquad w_{ij} = 1 / s_{ij}

    *s* is a separation, and *z* a component of `qplus.Cluster.velocities` less its
    mean. *I* is averaged over the velocities' principal axes, so that the frame does
    not matter. A system that is over 7 robust standard deviations from the median
    velocity is left out, unless 3 of its 6 nearest neighbors go with it.
    Expansion and rotation are left in, and raise *I* as clumps do. Beyond 6,300
    systems, each is paired with its closest companions and a random sample of the rest.

    For the p-value, systems that are each among the other's two nearest neighbors form
    a group, whose own pairs are left out. Each trial reverses the motions of a random
    half of the groups. Permuting stars would take binaries for structure, and assume
    that the dispersion is the same at every place. Beyond 1,000 groups, neighboring
    ones are joined. An error in the cluster's radial velocity mimics an expansion, so
    the test first removes as much of one as 4 times its uncertainty could explain.
    The change that this would make to *I* is added in quadrature to ``moran_err``.

    Under the flag ``unknown_depth``, only the component across the cluster's drift is
    used. See :doc:`/motions`.

    Parameters
    ----------
    cluster : `~qplus.Cluster`
        With motions for 10 or more systems.
    trials : int, optional
        The least p-value is 1 / (``trials`` + 1).
    seed : int or `numpy.random.Generator`, optional

    Returns
    -------
    dict
        ``moran``, dimensionless, which is :math:`-1 / (N - 1)` on average for random
        motions, and is given that value if all move alike; ``moran_err``, by the
        jackknife; ``moran_p``, one-sided; ``moran_n``; ``moran_n_wild``, the number
        left out; and ``moran_stars``, a table of each system's velocity
        and its ``local`` *I*, whose mean is ``moran``.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> from astropy.table import Table
    >>> x, y, _ = qplus.models.plummer(200, seed=1).T
    >>> turning = [x, y, -y / u.Myr, x / u.Myr]
    >>> found = qplus.measure(Table(turning, names=["x", "y", "vx", "vy"]), "moran")
    >>> found["moran"] > 0.1, found["moran_p"] < 0.001
    (True, True)
    """
    trials, rng = as_count(trials, "trials", 19), as_generator(seed)
    every = movers_of(cluster, "moran")
    movers = without_wild(every)
    points, count = movers.points, len(movers.points)
    value, error, p = -1 / (count - 1), math.nan, 1.0
    local = np.full(count, value)
    if np.ptp(movers.velocities, axis=0).max() > 2 * movers.floor:
        scores, companions = _standardized(movers.velocities), companions_of(points)
        # Common random numbers: with the same pairs, sampling noise cancels below.
        same_pairs = copy.deepcopy(rng)
        value, error, local = morans_i(points, scores, companions, rng)
        if movers.perspective.any():
            scores = _standardized(without_perspective_error(movers))
            least = morans_i(points, scores, companions, same_pairs)[0]
            error = math.hypot(error, value - least)
        p = chance_of_agreement(points, scores, linked_groups(companions), trials, rng)
    column = "local", local, "The system's part in Moran's I"
    return {
        "moran": value,
        "moran_err": error,
        "moran_p": p,
        "moran_n": count,
        "moran_n_wild": len(every.points) - count,
        "moran_stars": arrow_table(
            cluster,
            movers,
            column,
            title="Motion with the neighbors",
            labels={"local": "Local Moran's $I$"},
        ),
    }


def _standardized(velocities: Floats) -> Floats:
    """Return the components on the principal axes, with mean 0 and variance 1."""
    offsets = velocities - velocities.mean(axis=0)
    variances, axes = np.linalg.eigh(offsets.T @ offsets / len(offsets))
    has_spread = variances > _FLAT * variances.max()
    return offsets @ axes[:, has_spread] / np.sqrt(variances[has_spread])
