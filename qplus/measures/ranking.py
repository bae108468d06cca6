"""The systems of the heaviest stars, and the random sets that they are judged against.

A merged system has several chances to hold a heavy star, and merging is commonest in
the core. So stars are ranked, and stars are drawn at random, and each then stands for
its system. With masses dealt at random, the heaviest are one more random set.
That exchangeability makes their rank among the sets an exact permutation p-value.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from qplus.cluster.cluster import Cluster
from qplus.core.arguments import Seed, as_count, as_generator
from qplus.core.errors import QPlusError, TooFewSystemsError
from qplus.geometry import Floats, Indices, Mask
from qplus.geometry.autocorrelation import MOST_COMPANIONS


class Ranking(NamedTuple):
    """Sets of systems, as indices into the cluster's positions."""

    #: That of each star with a mass.
    of_stars: Indices
    #: Those of the heaviest stars, heaviest first.
    heaviest: Indices
    #: Those of stars taken in random orders, a set to a row.
    random: Indices
    #: For the heaviest and then each random set: which could be in one multiple system
    #: with an earlier one.
    is_companion: Mask

    def sets(self, n: int) -> Indices:
        """Return the first ``n`` of the heaviest, and then of each random set."""
        return np.vstack([self.heaviest[:n], self.random[:, :n]])

    def sets_to_test(self, n: int) -> Indices:
        """Return those without companions, all as long as the heaviest then are.

        A binary's two masses are alike, so it is one piece of evidence, not two.
        """
        count = np.sum(~self.is_companion[0, :n])
        # A stable sort of booleans moves the companions last, and keeps the order.
        primaries = np.argsort(self.is_companion, kind="stable")[:, :count]
        return np.take_along_axis(self.sets(len(self.heaviest)), primaries, axis=1)


def rank_by_mass(
    cluster: Cluster, name: str, *, least: int, most: int, sets: int, seed: Seed
) -> Ranking:
    """Return sets of ``least`` to ``most`` systems and spares, for a measure."""
    if cluster.masses is None:
        raise QPlusError(
            f"{name} needs masses. Name their column with --mass-column, or use "
            f"--magnitude-column (mass_column= or magnitude_column= in Python)."
        )
    weighed = int(np.isfinite(cluster.masses).sum())
    if weighed <= least:
        raise TooFewSystemsError(
            f"{name} needs more than n = {least} systems with a mass, and this cluster "
            f"has {weighed}. Check the mass column, or lower n, as in {name}:n=4."
        )
    stars = cluster.stars
    stars = stars[np.isfinite(stars["mass"])]
    systems, masses = np.asarray(stars["system"]), stars["mass"].value
    if np.ptp(masses) == 0:
        raise QPlusError(f"{name} needs masses that differ. Check the mass column.")
    rng, count = as_generator(seed), min(max(most, 2 * least), weighed - 1)
    # Ranking ties from the center outward would itself look like segregation.
    shuffled = rng.permutation(len(stars))
    by_mass = shuffled[np.argsort(-masses[shuffled], kind="stable")]
    heaviest = _without_repeats(systems[by_mass])[:count]
    random = [_draw(systems, count, rng) for _ in range(as_count(sets, "sets", 2))]
    every = np.array([heaviest, *random])
    is_companion = _are_companions(cluster.positions.value, cluster.order, every)
    return Ranking(systems, heaviest, every[1:], is_companion)


def _without_repeats(systems: Indices) -> Indices:
    return systems[np.sort(np.unique(systems, return_index=True)[1])]


def _draw(systems: Indices, count: int, rng: np.random.Generator) -> Indices:
    """Return the first ``count`` systems that a random order of the stars meets.

    This is successive sampling: systems are drawn without replacement, each with a
    chance in proportion to its stars. The heaviest stars' systems are drawn in the same
    way if masses are random. Rejecting repeats leaves those chances as they are.
    """
    drawn, batch = systems[:0], count
    while len(drawn) < count:
        stars = rng.choice(systems, min(batch, len(systems)), replace=False)
        drawn, batch = _without_repeats(np.concatenate([drawn, stars])), 2 * batch
    return drawn[:count]


def _are_companions(points: Floats, order: Indices, sets: Indices) -> Mask:
    """Tell which systems of each set are mutual near neighbors of an earlier one.

    Two are if each is among the other's two nearest. That needs no length scale, and
    as every set is treated alike, the permutation test stays exact.
    """
    # Built in the cluster's order, so that the rows' order breaks no tie.
    tree = KDTree(points[order])

    def nearest(systems: Indices) -> Indices:
        ranks = list(range(2, min(MOST_COMPANIONS + 1, len(points)) + 1))
        return order[tree.query(points[systems], ranks)[1]]

    drawn, index = np.unique(sets, return_inverse=True)
    neighbors = nearest(drawn)
    is_mutual = (nearest(neighbors) == drawn[:, None, None]).any(axis=2)
    # A neighbor that is not mutual is replaced by the system, which is never earlier.
    partners = np.where(is_mutual, neighbors, drawn[:, None])[index.reshape(sets.shape)]
    # A lookup table of each system's rank in the set. One outside it ranks last.
    ranks = np.arange(sets.shape[1])
    rank_of, found = np.full(len(points), len(ranks)), []
    for systems, own in zip(sets, partners, strict=True):
        rank_of[systems] = ranks
        found.append(rank_of[own].min(axis=1) < ranks)
        rank_of[systems] = len(ranks)
    return np.array(found)
