"""A Monte Carlo test of whether a cluster is typical of box fractals.

It has two statistics. The classifier's log odds on a rival family is the powerful one.
The Mahalanobis distance finds what no family is like, such as a ring. That is measured,
in a few traits, from the reference fractals nearest in star count, pruning and
parameters. Every reference fractal has both statistics, so ranking a cluster's among
theirs gives two p-values. The weighted Bonferroni bound makes them one:

    p = min(p_odds / w, p_distance / (1 - w), 1)
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.inference.goodness_of_fit import mahalanobis, monte_carlo_p, standard_scores
from qplus.inference.network import Float32

# Among the features: the logs of the systems and of the stars, the threshold, and the
# merged share.
_CONTEXT = [0, 1, 3, 5]
# Our choices: several neighbors for each trait, and p-values in steps of 0.0005.
_NEIGHBORS, _SHRINKAGE = 200, 0.05
_RANKED_AMONG = 2000
# The w above: the share of the false alarms that is allowed to the log odds.
_WEIGHT_OF_ODDS = 0.75


class Trait(NamedTuple):
    """What to call some features, their group, and their indices in it."""

    name: str
    group: str
    indices: list[int]
    #: To a scale on which extremes stand out.
    rescaled: Callable[[Float32], Float32] = np.asarray


class Traits(NamedTuple):
    """The features in which a cluster is compared with the reference fractals."""

    table: list[Trait]
    #: The unit of each coordinate by which neighbors are found: those of the context,
    #: and then the posterior mean of each parameter.
    units: list[float]

    def of(
        self, features: Float32, means: Floats, starts: dict[str, int]
    ) -> tuple[Float32, Float32]:
        """Return rows of coordinates and of traits, given where each group starts."""
        traits = [
            trait.rescaled(features[:, starts[trait.group] :].take(trait.indices, 1))
            for trait in self.table
        ]
        coordinates: Float32 = np.hstack(
            [features[:, _CONTEXT], means], dtype=np.float32
        )
        coordinates /= np.array(self.units, np.float32)
        return coordinates, np.hstack(traits)

    @property
    def names(self) -> list[str]:
        """What to call each column of traits."""
        return [trait.name for trait in self.table for _ in trait.indices]


class Typicality(NamedTuple):
    """The share of box fractals that fit as badly, and what is most amiss."""

    p_value: float
    #: What the p-value would be from the log odds alone.
    p_of_odds: float
    #: The cluster's traits, and its neighbors'.
    traits: Float32
    neighbors: Float32

    def furthest_trait(self) -> int:
        """Return the column in which the cluster is furthest from its neighbors."""
        return int(np.abs(standard_scores(self.traits, self.neighbors)).argmax())


@dataclass(frozen=True, eq=False)
class Reference:
    """Simulated box fractals, a row for each, with the fewest systems first."""

    coordinates: Float32
    traits: Float32
    #: Each one's two statistics. Format 1 has no log odds.
    distances: Float32
    log_odds: Float32

    @classmethod
    def of(cls, coordinates: Float32, traits: Float32, log_odds: Floats) -> Self:
        """Return the reference with these rows, rounded as they are stored."""
        order = np.argsort(coordinates[:, 0], kind="stable")
        coordinates, traits, odds = (
            a[order].astype(np.float16).astype(np.float32)
            for a in (coordinates, traits, log_odds)
        )
        reference = cls(coordinates, traits, np.empty(len(order), np.float32), odds)
        for row, own in enumerate(traits):
            nearest = reference._nearest(coordinates[row])
            others = traits[nearest[nearest != row]]
            reference.distances[row] = mahalanobis(own, others, _SHRINKAGE)
        return reference

    def typicality(
        self, coordinates: Float32, traits: Float32, log_odds: float
    ) -> Typicality:
        """Test one cluster."""
        neighbors = self.traits[self._nearest(coordinates)[:-1]].astype(np.float32)
        distance = float(mahalanobis(traits, neighbors, _SHRINKAGE))
        alike = self._as_rich_as(coordinates)
        p_of_distance = monte_carlo_p(distance, self.distances[alike])
        if not self.log_odds.size:
            return Typicality(p_of_distance, 1, traits, neighbors)
        # However rare its odds, a rival that is the less likely explains nothing.
        p_of_odds = monte_carlo_p(log_odds, self.log_odds[alike]) if log_odds > 0 else 1
        p_of_odds /= _WEIGHT_OF_ODDS
        p_value = min(p_of_odds, p_of_distance / (1 - _WEIGHT_OF_ODDS), 1.0)
        return Typicality(p_value, p_of_odds, traits, neighbors)

    def _as_rich_as(self, coordinates: Float32) -> slice:
        """Return the rows to rank among: small clusters misfit in their own ways."""
        middle = int(self._columns[0].searchsorted(coordinates[0]))
        start = min(middle - _RANKED_AMONG // 2, len(self.traits) - _RANKED_AMONG)
        return slice(max(start, 0), max(start, 0) + _RANKED_AMONG)

    def _nearest(self, point: Float32) -> Indices:
        """Return the rows of the neighbors and of one more, nearest first."""
        # |r - p|^2 = |r|^2 - 2 r.p + constant, which is one quick product. It loses a
        # few digits, so it only draws up a short list, with some rows to spare.
        rough = np.append(-2 * point, np.float32(1)) @ self._columns
        last = min(_NEIGHBORS + 20, len(rough) - 1)
        rows = np.flatnonzero(rough <= np.partition(rough, last)[last])
        gaps = self.coordinates[rows] - point
        return rows[np.einsum("ij,ij->i", gaps, gaps).argsort()[: _NEIGHBORS + 1]]

    @functools.cached_property
    def _columns(self) -> Float32:
        """A row for each coordinate, and a last for the sum of their squares."""
        columns = np.ascontiguousarray(self.coordinates.T)
        return np.vstack([columns, np.einsum("ij,ij->j", columns, columns)])
