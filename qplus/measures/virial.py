"""How far a simulated cluster is from virial equilibrium."""

from qplus.cluster.cluster import Cluster
from qplus.cluster.dynamics import bodies_of, energies
from qplus.core.wording import Wording
from qplus.measures.common import require


@Wording(
    descriptions={"virial_ratio": "Kinetic over potential energy; 0.5 in equilibrium"},
    labels={"virial_ratio": "T/|W|"},
    lines={
        "Virial ratio": "{virial_ratio}  (stars alone, in space; 0.5 in equilibrium)"
    },
)
def virial_ratio(cluster: Cluster) -> float:
    r"""Return the stars' kinetic energy over the size of their potential energy.

    .. math::

        \frac{T}{|W|} = \frac{\frac12 \sum_i m_i |\mathbf{v}_i - \mathbf{v}_0|^2}
        {G \sum_{i < j} m_i m_j / r_{ij}}

    where :math:`\mathbf{v}_0` is the velocity of the center of mass. It is 0.5 in
    equilibrium, and over 1 if the total energy is positive. It is always measured in
    space, before any pruning and projection. A binary or a multiple counts as one body,
    and a tree sums the pairs of many stars, as for :ref:`bound stars <cutting>`.

    Only these stars pull: there is no gas, tide or softening. Escapers raise it, unless
    ``within="bound"`` has cut them.

    Parameters
    ----------
    cluster : `~qplus.Cluster`
        With *x*, *y* and *z*, their velocities, and masses, in physical units. So a
        catalog on the sky is refused. If no masses are named, a column called ``mass``
        is used, or else the only one with a unit of mass.

    Returns
    -------
    float
        Dimensionless.

    Examples
    --------
    Two suns 1 pc apart are on a circular orbit at 46.4 m/s each.

    >>> import astropy.units as u, qplus
    >>> from astropy.table import Table
    >>> stars = Table(
    ...     rows=[(0, 0, 0, 0, 46.4, 0, 1), (1, 0, 0, 0, -46.4, 0, 1)],
    ...     names=["x", "y", "z", "vx", "vy", "vz", "mass"],
    ...     units=3 * [u.pc] + 3 * [u.m / u.s] + [u.Msun],
    ... )
    >>> round(qplus.measure(stars, "virial_ratio")["virial_ratio"], 2)
    0.5
    """
    require(cluster, "virial_ratio", least=2)
    kinetic, potential = energies(bodies_of(cluster, "virial_ratio"))
    return kinetic / -potential


virial_ratio.ignores_selection = True  # type: ignore[attr-defined]
