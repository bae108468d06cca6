"""How typical a cluster is of the simulations that fit it best.

Its peers are the stored simulations nearest to it in star count, pruning and estimated
parameters. Its oddness is its Mahalanobis distance from them, in some 35 traits. Every
stored simulation has an oddness too, which turns that into a p-value.
"""

from typing import NamedTuple, Self

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32

# What to call each trait, its group of features, and its places in that group.
_TRAITS = [
    ("radial profile", "radii", [0, 1, 2, 4, 5]),
    ("elongation", "thinness", [1]),
    ("symmetry", "lobes", [0, 2]),
    ("large-scale structure", "reaches, mean", [1, 3, 4]),
    ("large-scale structure", "reaches, spread", [1, 3, 4, 6]),
    ("widest gaps", "longest edges", [0, 3]),
    ("spacing", "edge moments", [0, 1]),
    ("range of densities", "distances, spread", [3, 7]),
    ("small clumps", "steps, mean", [0, 2, 3]),
    ("small clumps", "steps, spread", [0, 6]),
    ("local shapes", "forms, mean", [2, 3, 6, 7]),
]
_NAMES = [name for name, _, places in _TRAITS for _ in places] + 4 * ["symmetry"]
# How much of a difference matters as much as another: in the log of the systems and of
# the stars, the threshold and the merged share; then in each parameter.
_CONTEXT = [0, 1, 3, 5]
_STEPS = np.array([0.4, 0.8, 4, 0.15, 0.15, 0.7, 0.12, 0.3, 0.04], dtype=np.float32)
# Our choices: several peers for each trait, and p-values in steps of 0.0005.
_PEERS = 200
_RANKED_AMONG = 2000


class Typicality(NamedTuple):
    """The share of simulations that are as odd, and the cluster's oddest trait."""

    p_value: float
    trait: str


class Peers(NamedTuple):
    """Stored simulations, fewest systems first."""

    places: Float32
    traits: Float32
    oddness: Float32

    @classmethod
    def of(cls, features: Float32, means: Floats, layout: dict[str, int]) -> Self:
        """Return the peers with these features and posterior means."""
        order = np.argsort(features[:, 0], kind="stable")
        places, traits = (
            a[order].astype(np.float16).astype(np.float32)
            for a in _places_and_traits(features, means, layout)
        )
        peers = cls(places, traits, np.empty(len(places), np.float32))
        for index, (place, own) in enumerate(zip(places, traits, strict=True)):
            nearest = peers._nearest(place)
            peers.oddness[index] = _oddness(own, traits[nearest[nearest != index]])[0]
        return peers

    def typicality(
        self, features: Float32, means: Floats, layout: dict[str, int]
    ) -> Typicality:
        """Return that of one cluster, given as a row of features and of means."""
        (place,), (own,) = _places_and_traits(features, means, layout)
        oddness, trait = _oddness(own, self.traits[self._nearest(place)[:-1]])
        # Small clusters are odd in other ways than large ones.
        middle = int(self.places[:, 0].searchsorted(place[0]))
        start = min(middle - _RANKED_AMONG // 2, len(self.places) - _RANKED_AMONG)
        others = self.oddness[max(start, 0) :][:_RANKED_AMONG]
        p_value = (1 + np.count_nonzero(others >= oddness)) / (1 + len(others))
        return Typicality(p_value, _NAMES[trait])

    def _nearest(self, place: Float32) -> Indices:
        """Return one more than the number of peers, the farthest last."""
        gaps = self.places - place
        count = min(_PEERS, len(gaps) - 1)
        return np.argpartition(np.einsum("ij,ij->i", gaps, gaps), count)[: count + 1]


def _places_and_traits(
    features: Float32, means: Floats, layout: dict[str, int]
) -> tuple[Float32, Float32]:
    starts = dict(zip(layout, np.cumsum([0, *layout.values()]), strict=False))
    columns = [starts[group] + i for _, group, places in _TRAITS for i in places]
    places = np.hstack([features[:, _CONTEXT], means]).astype(np.float32) / _STEPS
    # No fractal is very symmetric, which shows only on a logarithmic scale.
    symmetry = np.log(features[:, starts["lobes"] :][:, :4] + 0.01)
    return places, np.hstack([features[:, columns], symmetry])


def _oddness(own: Float32, peers: Float32) -> tuple[float, int]:
    """Return the Mahalanobis distance, and the trait that is furthest out."""
    center, spread = peers.mean(axis=0), peers.std(axis=0) + 1e-4
    scaled, offset = (peers - center) / spread, (own - center) / spread
    # A little is added to the diagonal, since so few peers fix it only roughly.
    correlation = scaled.T @ scaled / len(peers) + 0.05 * np.eye(len(own))
    distance = np.sqrt(offset @ np.linalg.solve(correlation, offset))
    return float(distance), int(np.abs(offset).argmax())
