"""A cluster's place on the grid of principal components."""

from typing import Literal

from matplotlib.axes import Axes

from qplus.core.errors import QPlusError
from qplus.estimators.pca_grid import PCAGrid, grid_table
from qplus.plotting.tables import table
from qplus.result.result import Result


def pc_grid(
    result: Result,
    ax: Axes | None = None,
    *,
    parameter: Literal["D", "L"] = "D",
    statistic: Literal["mean", "std"] = "mean",
) -> Axes:
    """Draw the grid that ``pca-grid`` used, with a star at the cluster's place.

    Parameters
    ----------
    result : `~qplus.Result`
    ax : `~matplotlib.axes.Axes`, optional
    parameter : {"D", "L"}, optional
        What to color the cells by. Empty ones are white.
    statistic : {"mean", "std"}, optional
        Its mean or its standard deviation over the library's clusters in the cell.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import qplus.plotting
    >>> from matplotlib.figure import Figure
    >>> result = qplus.analyze(qplus.models.fractal(1.6, 5, 3, seed=1))
    >>> ax = qplus.plotting.pc_grid(result, Figure().subplots(), parameter="L")
    """
    grids = [each for each in result.estimators if isinstance(each, PCAGrid)]
    if not grids:
        raise QPlusError("There is no grid to draw. Use the estimator pca-grid.")
    if parameter not in ("D", "L") or statistic not in ("mean", "std"):
        raise QPlusError("The parameter must be D or L, and the statistic mean or std.")
    return table(grid_table(grids[0], result, parameter, statistic), ax)
