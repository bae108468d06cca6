"""How many stars there are, and how large the cluster is."""

import math

import astropy.units as u
import numpy as np

from qplus.cluster.cluster import Cluster
from qplus.core.wording import Wording
from qplus.geometry.medians import lengths, spatial_median
from qplus.measures.common import in_parsecs


@Wording(descriptions={"log_n": "log10 of the number of systems"}, lines={})
def log_n(cluster: Cluster) -> float:
    r"""Return the logarithm of the number of positions.

    .. math:: \log_{10} N

    Parameters
    ----------
    cluster : `~qplus.Cluster`

    Returns
    -------
    float
        Dimensionless.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "log_n")
    {'log_n': 0.60206}
    """
    return math.log10(len(cluster))


@Wording(
    descriptions={"radius": "Greatest distance of a system from the mean position"},
    lines={"Radius": "{radius}"},
)
def radius(cluster: Cluster) -> u.Quantity:
    r"""Return the greatest distance from the mean position.

    .. math:: R = \max_i |x_i - \langle x \rangle|

    Parameters
    ----------
    cluster : `~qplus.Cluster`

    Returns
    -------
    `~astropy.units.Quantity`
        In pc if the positions are lengths; otherwise in their own unit.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "radius")
    {'radius': <Quantity 2.5 pc>}
    """
    return in_parsecs(cluster.radius)


@Wording(
    descriptions={"half_radius": "Median distance of a star from the spatial median"},
    labels={"half_radius": "Half radius"},
    lines={"Half radius": "{half_radius}  (holds half of the stars, by number)"},
)
def half_radius(cluster: Cluster) -> u.Quantity:
    r"""Return the radius that holds half of the stars, by number and not by mass.

    .. math:: R_{1/2} = \mathrm{median}_i\, |x_i - x_0|

    The center :math:`x_0` is the spatial median, whose distances to the positions have
    the least sum. Unlike `radius`, neither depends on how far the outermost stars are.
    It is a projected radius, unless the cluster is measured in three dimensions. It is
    of the stars before pruning, which would merge a dense core and so enlarge it.

    Parameters
    ----------
    cluster : `~qplus.Cluster`

    Returns
    -------
    `~astropy.units.Quantity`
        In pc if the positions are lengths; otherwise in their own unit.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "half_radius")
    {'half_radius': <Quantity 2.5 pc>}
    """
    stars = cluster.unpruned
    points = stars.positions.value[stars.order]
    radii = lengths(points - spatial_median(points))
    return in_parsecs(np.median(radii) * stars.positions.unit)


half_radius.ignores_selection = True  # type: ignore[attr-defined]


@Wording(
    descriptions={"mean_edge": "Mean edge of the minimum spanning tree"},
    lines={"Mean edge": "{mean_edge}"},
)
def mean_edge(cluster: Cluster) -> u.Quantity:
    r"""Return the tree's mean edge, with its unit.

    .. math:: \frac{\sum m_k}{N - 1}

    Parameters
    ----------
    cluster : `~qplus.Cluster`

    Returns
    -------
    `~astropy.units.Quantity`
        In pc if the positions are lengths; otherwise in their own unit.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "mean_edge")
    {'mean_edge': <Quantity 3.333333 pc>}
    """
    return in_parsecs(cluster.mst_lengths.mean())
