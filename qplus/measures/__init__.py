"""The built-in measures. Each is a function of one `~qplus.Cluster`.

*N* is the number of positions, *R* the cluster's radius, :math:`m_k` the edges of
its minimum spanning tree, shortest first, and *s* its pair separations.
"""

from qplus.measures.classical import cw04
from qplus.measures.clustering import indicate
from qplus.measures.companion_density import companions
from qplus.measures.groups import mst_groups
from qplus.measures.kinematics import expansion, moran
from qplus.measures.segregation import gamma_msr, lambda_msr, sigma_ldr
from qplus.measures.separations import log_r, s_bar
from qplus.measures.size import half_radius, log_n, mean_edge, radius
from qplus.measures.topology import mst_topology
from qplus.measures.tree import area, m_bar, mu_m, q_parameter, sigma_m
from qplus.measures.virial import virial_ratio

__all__ = [
    "area",
    "companions",
    "cw04",
    "expansion",
    "gamma_msr",
    "half_radius",
    "indicate",
    "lambda_msr",
    "log_n",
    "log_r",
    "m_bar",
    "mean_edge",
    "moran",
    "mst_groups",
    "mst_topology",
    "mu_m",
    "q_parameter",
    "radius",
    "s_bar",
    "sigma_ldr",
    "sigma_m",
    "virial_ratio",
]
