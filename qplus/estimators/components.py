"""The plane of the first two principal components, and the grid over it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from qplus.geometry import Floats, Indices


@dataclass(frozen=True)
class Basis:
    """The measures' means, and their (2, K) loadings on PC1 and PC2."""

    means: Floats
    loadings: Floats

    @classmethod
    def fit(cls, measures: Floats) -> Self:
        """Return the leading eigenvectors of the covariance matrix."""
        _, vectors = np.linalg.eigh(np.cov(measures, rowvar=False))
        loadings = vectors.T[[-1, -2]]
        # A sign is arbitrary. The paper's make each one's largest loading negative.
        largest = loadings[[0, 1], np.abs(loadings).argmax(axis=1)]
        return cls(measures.mean(axis=0), loadings * -np.sign(largest)[:, None])

    def project(self, measures: Floats) -> Floats:
        """Return PC1 and PC2."""
        return (measures - self.means) @ self.loadings.T


#: The loadings printed by Jaffa et al. (2017), and the means that their code used.
PUBLISHED = Basis(
    means=np.array([2.32433, 5.47834, 0.43440, 0.70050, 0.07717, 0.05793]),
    loadings=np.array(
        [
            [-0.354, -0.934, 0.026, 0.022, 0.031, 0.020],
            [-0.832, 0.300, -0.417, -0.193, -0.019, 0.082],
        ]
    ),
)


class Grid:
    """Equal cells over the full extent of a library's points."""

    #: As in the paper.
    CELLS = 50
    # Ours: the fewest that give a standard deviation of any use.
    _FEWEST_IN_CELL = 3

    def __init__(self, points: Floats) -> None:
        self._low, self._high = points.min(axis=0), points.max(axis=0)
        cells = np.ravel_multi_index(
            tuple(self._cell_of(points).T), (self.CELLS, self.CELLS)
        )
        counts = np.bincount(cells, minlength=self.CELLS**2)
        self._members = np.split(np.argsort(cells, kind="stable"), counts.cumsum())

    @property
    def centers(self) -> Floats:
        """The cells' centers along PC1 and along PC2."""
        return np.linspace(self._low, self._high, 2 * self.CELLS + 1)[1::2].T

    def summary(self, values: Floats, statistic: Callable[[Floats], float]) -> Floats:
        """Return a statistic of the points' values in each cell; NaN if it is empty."""
        cells = self._members[: self.CELLS**2]
        found = [statistic(values[rows]) if len(rows) else np.nan for rows in cells]
        return np.reshape(found, (self.CELLS, self.CELLS))

    def near(self, point: Floats) -> tuple[Indices, bool]:
        """Return the points in this one's cell, and whether it had to be pooled."""
        if not np.all((self._low <= point) & (point <= self._high)):
            return np.empty(0, dtype=np.intp), False
        i, j = self._cell_of(point)
        own = self._members[i * self.CELLS + j]
        if len(own) >= self._FEWEST_IN_CELL:
            return own, False
        across, up = (range(max(k - 1, 0), min(k + 2, self.CELLS)) for k in (i, j))
        pooled = [self._members[a * self.CELLS + b] for a in across for b in up]
        return np.concatenate(pooled), True

    def _cell_of(self, points: Floats) -> Indices:
        fraction = (points - self._low) / (self._high - self._low)
        return np.minimum(fraction * self.CELLS, self.CELLS - 1).astype(np.intp)
