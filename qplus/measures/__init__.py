"""The built-in measures. Each is a function of one `~qplus.Cluster`.

*N* is the number of positions, *R* the cluster's radius, :math:`m_k` the edges of
its minimum spanning tree, shortest first, and *s* its pair separations.
"""

from qplus.measures.separations import log_r, s_bar
from qplus.measures.size import log_n, mean_edge, radius
from qplus.measures.tree import area, m_bar, mu_m, q_parameter, sigma_m

__all__ = [
    "area",
    "log_n",
    "log_r",
    "m_bar",
    "mean_edge",
    "mu_m",
    "q_parameter",
    "radius",
    "s_bar",
    "sigma_m",
]
