"""D and L from a grid over two principal components (Jaffa et al. 2017, 4.2)."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from astropy.table import Table

from qplus.cluster.pruning import Pruning
from qplus.core.errors import QPlusError, counted
from qplus.core.wording import Wording
from qplus.estimators.base import Estimate, Estimator, Evidence
from qplus.estimators.components import PUBLISHED, Basis, Grid
from qplus.estimators.parameters import IF_LOW_C
from qplus.estimators.spacing import spacing_floor
from qplus.geometry import Floats
from qplus.library import Library
from qplus.measures.running import PCA_MEASURES
from qplus.models.box_fractal import WORDING

# The paper's steps in D and L, for a library that has only one value of either.
_LONE_STEPS = {"D": math.log2(3 / 2), "L": 1.0}


@dataclass(frozen=True, kw_only=True)
class PCAGrid(Estimator):
    r"""Estimate *D* and *L* from the library clusters with similar measures.

    Registered as ``pca-grid``. A 50 x 50 grid covers the library's first two
    principal components. The estimates are the mean and standard deviation over the
    cluster's cell, pooled with its eight neighbors if it holds fewer than three
    clusters; if they hold none, there is no estimate. No uncertainty is less than the
    step between the library's states over :math:`\sqrt{12}`.

    Parameters
    ----------
    basis : {"library", "published"}, optional
        Whether to fit the components to the library, on all its measures but ``A``,
        or to use the paper's loadings and means, so that ``PC1`` and ``PC2`` are the
        coordinates of its figures.

    Examples
    --------
    >>> import qplus
    >>> from qplus.estimators import PCAGrid
    >>> stars = qplus.models.fractal(2, 5, 3, seed=1)
    >>> result = qplus.analyze(stars, estimators=[PCAGrid(basis="published")])
    >>> round(result.estimates["D"].value), list(result.details)[:2]
    (2, ['PC1', 'PC2'])
    """

    basis: Literal["library", "published"] = "library"

    needs = PCA_MEASURES
    provides = ("D", "L")
    is_deterministic = True
    wording = Wording(
        descriptions={
            "PC1": "First principal component of the measures",
            "PC2": "Second principal component of the measures",
        }
    )

    def __post_init__(self) -> None:
        if self.basis not in ("library", "published"):
            raise QPlusError(
                f"basis must be 'library' or 'published'; got {self.basis!r}."
            )

    def estimate(self, evidence: Evidence) -> dict[str, Estimate | float]:
        """Return ``D`` and ``L``, with the coordinates ``PC1`` and ``PC2``."""
        names, basis, grid = lay_grid(evidence.library, self.basis)
        if missing := [name for name in names if name not in evidence.measures]:
            raise QPlusError(
                f"The library has the measure {missing[0]!r}, which this cluster did "
                f"not get. Pass the measure that the library was built with."
            )
        point = basis.project(np.array([evidence.measures[name] for name in names]))
        rows, is_pooled = grid.near(point)
        (D, all_D), (L, all_L), (C, _) = _parameters(evidence.library)
        flags = _cell_flags(C[rows], is_pooled, evidence.pruning)
        return {
            "D": _summarize("D", D[rows], all_D, flags),
            "L": _summarize("L", L[rows], all_L, flags),
            "PC1": point[0],
            "PC2": point[1],
        }

    def panels(self, result: Any) -> list[Table]:
        """Return the grids of the library's mean *D* and *L*."""
        return [grid_table(self, result, name, "mean") for name in self.provides]


def grid_table(
    estimator: PCAGrid, result: Any, parameter: str, statistic: str
) -> Table:
    """Return a row for each cell, with the mean or std of a parameter in it."""
    _, _, grid = lay_grid(result.library, estimator.basis)
    values = result.library.values([parameter])[:, 0]
    cells = grid.summary(values, getattr(np, statistic))
    x, y = np.meshgrid(*grid.centers, indexing="ij")
    words = {"mean": "Mean", "std": "Scatter of"}[statistic]
    plot = {
        "style": "cells",
        "x": "PC1",
        "y": "PC2",
        "color": parameter,
        "point": (result.details["PC1"], result.details["PC2"]),
        "title": f"{WORDING.symbols[parameter]} on the grid",
        "labels": {parameter: f"{words} ${parameter}$ in the library"},
    }
    columns = {"PC1": x.ravel(), "PC2": y.ravel(), parameter: cells.ravel()}
    return Table(columns, meta={"plot": plot})


@functools.lru_cache(maxsize=8)
def lay_grid(library: Library, basis: str) -> tuple[tuple[str, ...], Basis, Grid]:
    """Return the measures that the components combine, those, and their grid."""
    names: tuple[str, ...] = PCA_MEASURES
    if basis == "library":
        names = tuple(name for name in library.measures if name != "A")
    elif library.meta["dimensions"] != 2:
        raise QPlusError("The published basis is for 2D. Use the library's in 3D.")
    if len(names) < 2 or np.count_nonzero(library.values(names).std(axis=0)) < 2:
        raise QPlusError(
            "pca-grid needs a library with two or more measures, besides A, that vary."
        )
    measures = library.values(names)
    components = Basis.fit(measures) if basis == "library" else PUBLISHED
    return names, components, Grid(components.project(measures))


@functools.lru_cache(maxsize=8)
def _parameters(library: Library) -> list[tuple[Floats, Floats]]:
    """Return each cluster's D and the distinct values of D; then those of L and C."""
    return [(each, np.unique(each)) for each in library.values("DLC").T]


def _no_estimate(pruning: Pruning | None) -> str:
    cure = "Try"
    if pruning is None or pruning.pairs_left:
        how = "--chance none" + (" in place of --no-prune" if pruning is None else "")
        cure = (
            f"Very close pairs are the usual cause: merge them all, with {how}. If it "
            f"is then smooth, it has no D to quote. If not, try"
        )
    return (
        f"No cluster in the library resembles this one, so it gets no D or L. {cure} "
        f"--estimator posterior, whose models cover more."
    )


def _cell_flags(C: Floats, is_pooled: bool, pruning: Pruning | None) -> dict[str, str]:
    if not C.size:
        return {"outside_library": _no_estimate(pruning)}
    flags = {}
    if is_pooled:
        flags["library_fringe"] = (
            f"This cluster is on the fringe of the library: D and L rest on "
            f"{counted(C.size, 'simulated cluster')} nearby, and may be further off "
            f"than their uncertainties say. Compare with --estimator posterior."
        )
    # A third is of our choosing; a quarter of the values of C in the library are 1.
    if (share := np.mean(C <= 1)) >= 1 / 3:
        flags["low_c"] = (
            f"C may be 1 or less, as in {share:.0%} of the library clusters like this "
            f"one. That hides the lower levels, and makes D come out too high. "
            f"{IF_LOW_C}"
        )
    return flags


def _summarize(
    name: str, near: Floats, states: Floats, flags: dict[str, str]
) -> Estimate:
    if not near.size:
        return Estimate(flags=flags)
    value = float(near.mean())
    floor = spacing_floor(value, states, _LONE_STEPS[name])
    if not states[0] + floor < value < states[-1] - floor:
        side = "lower" if value <= states[0] + floor else "higher"
        flags = flags | {
            "library_edge": f"{name} is at the edge of the library ({states[0]:.3g} to "
            f"{states[-1]:.3g}), so the true value may be {side}. Quote a limit, or "
            f"make a wider library with 'qplus library build'."
        }
    return Estimate(value, max(float(near.std()), floor), flags=flags)
