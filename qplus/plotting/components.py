"""A cluster's place on the grid of principal components."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from qplus.core.errors import QPlusError
from qplus.estimators.pca_grid import PCAGrid, lay_grid
from qplus.plotting import style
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
    if (estimator := grid_estimator(result)) is None:
        raise QPlusError("There is no grid to draw. Use the estimator pca-grid.")
    if parameter not in ("D", "L") or statistic not in ("mean", "std"):
        raise QPlusError("The parameter must be D or L, and the statistic mean or std.")
    ax = style.axes_or_new(ax)
    _, _, grid = lay_grid(result.library, estimator.basis)
    values = result.library.values([parameter])[:, 0]
    cells = grid.summary(values, getattr(np, statistic))
    mesh = ax.pcolormesh(*grid.edges, cells.T, cmap=style.COLORMAP, rasterized=True)
    words = {"mean": "Mean", "std": "Scatter of"}[statistic]
    ax.figure.colorbar(mesh, ax=ax, label=f"{words} ${parameter}$ in the library")
    place = result.details["PC1"], result.details["PC2"]
    ax.plot(*place, "*", ms=13, mfc="white", mec="black", mew=1, label="This cluster")
    ax.use_sticky_edges = False
    ax.set(xlabel="PC1", ylabel="PC2")
    return ax


def grid_estimator(result: Result) -> PCAGrid | None:
    """Return the result's ``pca-grid``, if it had one."""
    return next((e for e in result.estimators if isinstance(e, PCAGrid)), None)
