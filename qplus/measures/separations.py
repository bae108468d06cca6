"""Measures of the separations of all pairs."""

import math

from qplus.cluster.cluster import Cluster
from qplus.core.errors import QPlusError
from qplus.core.wording import Wording
from qplus.geometry.pairs import kth_separation


@Wording(
    descriptions={"log_r": "ln of the largest over the fifth smallest separation"},
    lines={},
)
def log_r(cluster: Cluster) -> float:
    r"""Return the logarithmic range of the separations.

    .. math:: \ln(s_\mathrm{max} / s_5)

    :math:`s_5` is the fifth smallest separation, so at least four positions are
    needed. The logarithm is the natural one.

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
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "log_r")
    {'log_r': 0.0}
    """
    if len(cluster) < 4:
        raise QPlusError(
            f"log_r needs five pairs, so 4 or more positions; got {len(cluster)}."
        )
    fifth = kth_separation(cluster.positions.value, cluster.mst_edges, 5)
    return math.log(cluster.max_separation.value / fifth)


@Wording(descriptions={"s_bar": "Mean separation over the radius"}, lines={})
def s_bar(cluster: Cluster) -> float:
    r"""Return the mean separation over the radius.

    .. math:: \bar s = \langle s \rangle / R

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
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "s_bar")
    {'s_bar': 1.6}
    """
    return float(cluster.mean_separation.value / cluster.radius.value)
