"""Measures of the minimum spanning tree."""

import math

from qplus.cluster.cluster import Cluster
from qplus.core.wording import Wording
from qplus.measures.separations import s_bar


@Wording(
    descriptions={"m_bar": "Normalized length of the minimum spanning tree"}, lines={}
)
def m_bar(cluster: Cluster) -> float:
    r"""Return the tree's normalized length.

    .. math:: \bar m = \frac{\sum m_k}{R \sqrt{\pi N}}

    The divisor is *N* times the mean spacing of *N* points in a circle of radius *R*.
    In three dimensions it is that for a sphere, :math:`R (4 \pi N^2 / 3)^{1/3}`.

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
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "m_bar")
    {'m_bar': 1.128379}
    """
    n = len(cluster)
    if cluster.dimensions == 2:
        normalization = math.sqrt(math.pi * n)
    else:
        normalization = math.cbrt(4 / 3 * math.pi * n**2)
    return float(cluster.mst_lengths.value.sum() / cluster.radius.value) / normalization


@Wording(descriptions={"mu_m": "Mean tree edge over the radius"}, lines={})
def mu_m(cluster: Cluster) -> float:
    r"""Return the tree's mean edge over the radius.

    .. math:: \mu_m = \langle m_k \rangle / R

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
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "mu_m")
    {'mu_m': 1.333333}
    """
    return float(cluster.mst_lengths.value.mean() / cluster.radius.value)


@Wording(
    descriptions={"sigma_m": "Standard deviation of the tree edges over the radius"},
    lines={},
)
def sigma_m(cluster: Cluster) -> float:
    r"""Return the scatter of the tree's edges over the radius.

    .. math:: \sigma_m = \sqrt{\langle (m_k / R - \mu_m)^2 \rangle}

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
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "sigma_m")
    {'sigma_m': 0.188562}
    """
    return float(cluster.mst_lengths.value.std() / cluster.radius.value)


@Wording(descriptions={"A": "Area measure of the cumulative tree edges"}, lines={})
def area(cluster: Cluster) -> float:
    r"""Return A, which grows with the share of short tree edges.

    .. math:: A = 1 - \frac{m_{N-1} + 2 \sum_{k=1}^{N-2} m_k}{2 s_\mathrm{max} (N - 1)}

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
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "A")
    {'A': 0.466667}
    """
    edges = cluster.mst_lengths.value
    trapezoids = 2 * edges.sum() - edges[-1]
    return 1 - float(trapezoids / (2 * cluster.max_separation.value * len(edges)))


@Wording(
    descriptions={"Q": "m_bar / s_bar (Cartwright & Whitworth 2004)"},
    labels={"Q": "Q"},
    lines={"Q": "{Q}"},
)
def q_parameter(cluster: Cluster) -> float:
    r"""Return the Q of Cartwright & Whitworth (2004).

    .. math:: Q = \bar m / \bar s

    In projection, a uniform sphere has *Q* near 0.8. Substructure lowers it, but so
    does elongation; central concentration raises it.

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
    >>> qplus.measure([[0, 0], [4, 0], [4, 3], [0, 3]] * u.pc, "Q")
    {'Q': 0.705237}
    """
    return m_bar(cluster) / s_bar(cluster)


q_parameter.ignores_selection = True  # type: ignore[attr-defined]
