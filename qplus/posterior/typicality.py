"""How typical a cluster is of the box fractals that fit it best.

It is tested twice. Its doubt is the network's log odds on a rival family, which is the
strong test. Its oddness can find what no family is like: it is the Mahalanobis distance
from its peers, the stored fractals nearest in star count, pruning and parameters.
Every stored fractal has both, which turns each into a p-value.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32

# The logs of the systems and of the stars, the threshold, and the merged share.
_CONTEXT = [0, 1, 3, 5]
# Our choices: several peers for each trait, and p-values in steps of 0.0005.
_PEERS = 200
_RANKED_AMONG = 2000
# The share of the false alarms that is allowed to the stronger test.
_FOR_DOUBT = 0.75


class Trait(NamedTuple):
    """What to call some features, their group, and their places in it."""

    name: str
    group: str
    places: list[int]
    #: To a scale on which extremes stand out.
    rescaled: Callable[[Float32], Float32] = np.asarray


class Traits(NamedTuple):
    """The features in which a cluster is compared with its peers."""

    table: list[Trait]
    #: How much of a difference matters as much as another: in the context, and then in
    #: each parameter.
    steps: list[float]

    def of(
        self, features: Float32, means: Floats, layout: dict[str, int]
    ) -> tuple[Float32, Float32]:
        """Return a row of each cluster's place among the peers, and of its traits."""
        starts = dict(zip(layout, np.cumsum([0, *layout.values()]), strict=False))
        traits = np.hstack(
            [t.rescaled(features[:, starts[t.group] + t.places]) for t in self.table]
        )
        places: Float32 = np.hstack([features[:, _CONTEXT], means], dtype=np.float32)
        places /= np.array(self.steps, np.float32)
        return places, traits

    @property
    def names(self) -> list[str]:
        """What to call each column of traits."""
        return [trait.name for trait in self.table for _ in trait.places]


class Typicality(NamedTuple):
    """The share of box fractals that fit as badly, and what is most amiss."""

    p_value: float
    #: The column of the trait that is furthest out.
    trait: int
    #: What the p-value would be on the evidence of the rivals alone.
    by_doubt: float


class Peers(NamedTuple):
    """Stored box fractals, fewest systems first."""

    places: Float32
    traits: Float32
    oddness: Float32
    #: None are stored in format 1.
    doubts: Float32 = np.empty(0, np.float32)

    @classmethod
    def of(cls, places: Float32, traits: Float32, doubts: Floats) -> Self:
        """Return the peers with these rows, rounded as they are stored."""
        order = np.argsort(places[:, 0], kind="stable")
        places, traits, stored = (
            a[order].astype(np.float16).astype(np.float32)
            for a in (places, traits, doubts)
        )
        peers = cls(places, traits, np.empty(len(places), np.float32), stored)
        for index, (place, own) in enumerate(zip(places, traits, strict=True)):
            nearest = peers._nearest(place)
            peers.oddness[index] = _oddness(own, traits[nearest[nearest != index]])[0]
        return peers

    def typicality(self, place: Float32, own: Float32, doubt: float) -> Typicality:
        """Return that of one cluster, by Bonferroni's bound on the two tests."""
        oddness, trait = _oddness(own, self.traits[self._nearest(place)[:-1]])
        p_value = self._share_above(self.oddness, oddness, place)
        if not self.doubts.size:
            return Typicality(p_value, trait, 1)
        p_value = min(p_value / (1 - _FOR_DOUBT), 1)
        # However rare its odds, a rival that is the less likely explains nothing.
        by_doubt = self._share_above(self.doubts, doubt, place) if doubt > 0 else 1
        by_doubt /= _FOR_DOUBT
        return Typicality(min(p_value, by_doubt), trait, by_doubt)

    def _share_above(self, values: Float32, own: float, place: Float32) -> float:
        # Small clusters fit badly in other ways than large ones.
        middle = int(self.places[:, 0].searchsorted(place[0]))
        start = min(middle - _RANKED_AMONG // 2, len(values) - _RANKED_AMONG)
        others = values[max(start, 0) :][:_RANKED_AMONG]
        return (1 + np.count_nonzero(others >= own)) / (1 + len(others))

    def _nearest(self, place: Float32) -> Indices:
        """Return one more than the number of peers, the farthest last."""
        gaps = self.places - place
        count = min(_PEERS, len(gaps) - 1)
        return np.argpartition(np.einsum("ij,ij->i", gaps, gaps), count)[: count + 1]


def _oddness(own: Float32, peers: Float32) -> tuple[float, int]:
    """Return the Mahalanobis distance, and the trait that is furthest out."""
    center, spread = peers.mean(axis=0), peers.std(axis=0) + 1e-4
    scaled, offset = (peers - center) / spread, (own - center) / spread
    # A little is added to the diagonal, since so few peers fix it only roughly.
    correlation = scaled.T @ scaled / len(peers) + 0.05 * np.eye(len(own))
    distance = np.sqrt(offset @ np.linalg.solve(correlation, offset))
    return float(distance), int(np.abs(offset).argmax())
