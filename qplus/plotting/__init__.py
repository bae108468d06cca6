"""The panels of `qplus.Result.plot`, and the overview of a survey.

Each panel draws on the ``ax`` that it is given, or else on a new pyplot figure, and
returns it. One that does not apply to a result raises `qplus.QPlusError`.
"""

from qplus.plotting.distributions import posterior
from qplus.plotting.edges import cumulative_edges
from qplus.plotting.maps import stars
from qplus.plotting.survey import d_against_l, m_against_s, overview
from qplus.plotting.tables import pc_grid, table

__all__ = [
    "cumulative_edges",
    "d_against_l",
    "m_against_s",
    "overview",
    "pc_grid",
    "posterior",
    "stars",
    "table",
]
