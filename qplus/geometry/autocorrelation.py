"""Moran's I with weights of 1 / separation, and a test of it."""

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from qplus.geometry import Floats, Indices
from qplus.geometry.medians import lengths

#: Binaries and triples. A larger group is the structure that the measures look for.
MOST_COMPANIONS = 2
# Bounds on the time. Every pair is taken up to 6,300 points.
_MOST_PAIRS, _LEAST_PARTNERS = 20_000_000, 10
_MOST_CELLS, _TRIALS_AT_ONCE = 1000, 500


def companions_of(points: Floats) -> Indices:
    """Return each point's two nearest, where it is among theirs; else its own index."""
    own = np.arange(len(points))[:, None]
    nearest = KDTree(points).query(points, range(2, MOST_COMPANIONS + 2))[1]
    return np.where((nearest[nearest] == own[:, None]).any(axis=2), nearest, own)


def linked_groups(companions: Indices) -> Indices:
    """Label the chains of `companions_of`, which hold any binary or triple whole."""
    count = len(companions)
    ends = np.arange(count).repeat(companions.shape[1]), companions.ravel()
    links = coo_array((np.ones(companions.size), ends), shape=(count, count))
    return connected_components(links, directed=False)[1]


def neighbor_sums(
    points: Floats, values: Floats, companions: Indices, rng: np.random.Generator
) -> Floats:
    """Return each point's sum of the others' values over their separations.

    Of very many points, each takes its companions and a random sample of the rest.
    """
    count = len(points)
    sums = np.zeros(values.shape)
    for other in companions.T:
        apart = lengths(points - points[other])
        sums += values[other] / np.where(apart > 0, apart, np.inf)[:, None]

    # An incomplete U-statistic: in a random cyclic order, each point is paired with the
    # next few. Every pair has the same chance of that, `share`, so dividing by it makes
    # the sums unbiased. With shifts up to N / 2, every pair is met once.
    ring = rng.permutation(count)
    place = np.argsort(ring)
    excluded = (place[companions[ring]].T - np.arange(count)) % count
    shifts = min(count // 2, max(_MOST_PAIRS // count, _LEAST_PARTNERS))
    where, what = (np.tile(each[ring].T, 2) for each in (points, values))
    total = np.zeros_like(what)
    for shift in range(1, shifts + 1):
        ahead = slice(shift, shift + count)
        weights = 1 / np.sqrt(((where[:, :count] - where[:, ahead]) ** 2).sum(axis=0))
        weights[(excluded == shift).any(axis=0)] = 0
        total[:, :count] += weights * what[:, ahead]
        if 2 * shift < count:
            total[:, ahead] += weights * what[:, :count]
    share = min(2 * shifts / (count - 1), 1)
    sums[ring] += (total[:, :count] + total[:, count:]).T / share
    return sums


def morans_i(
    points: Floats, values: Floats, companions: Indices, rng: np.random.Generator
) -> tuple[float, float, Floats]:
    """Return I of centered values, its jackknife error, and each point's part."""
    count = len(points)
    both = np.column_stack([np.ones(count), values])
    sums = neighbor_sums(points, both, companions, rng)
    weights, products = sums[:, 0], (values * sums[:, 1:]).sum(axis=1)
    squares = (values**2).sum(axis=1)
    local = products / (weights.mean() * squares.mean())
    with np.errstate(divide="ignore", invalid="ignore"):
        without = (products.sum() - 2 * products) / (weights.sum() - 2 * weights)
        without *= (count - 1) / (squares.sum() - squares)
    return float(local.mean()), float(without.std() * math.sqrt(count - 1)), local


def chance_of_agreement(
    points: Floats,
    values: Floats,
    groups: Indices,
    trials: int,
    rng: np.random.Generator,
) -> float:
    """Return how often groups agree so well when their values are reversed at random.

    The statistic is the numerator of I between the groups. Of very many, neighboring
    ones are taken together.
    """
    centers = _sums(points, groups) / np.bincount(groups)[:, None]
    if len(centers) > _MOST_CELLS:
        seeds = rng.choice(centers, _MOST_CELLS, replace=False)
        groups = KDTree(seeds).query(centers)[1][groups]
        centers = _sums(points, groups) / np.bincount(groups)[:, None]
    totals, sizes = _sums(values, groups), np.bincount(groups)[:, None]
    apart = pdist(centers)
    weights = squareform(1 / np.where(apart > 0, apart, np.inf))

    def agreement(signs: Floats) -> Floats:
        found = np.zeros(signs.shape[1])
        for column in totals.T:
            flipped = signs * column[:, None]
            flipped -= sizes * flipped.sum(axis=0) / len(points)
            found += (flipped * (weights @ flipped)).sum(axis=0)
        return found

    seen, as_high = agreement(np.ones((len(centers), 1)))[0], 1
    for done in range(0, trials, _TRIALS_AT_ONCE):
        shape = len(centers), min(_TRIALS_AT_ONCE, trials - done)
        # Reversing every group or none must tie, though the sums round differently.
        random = agreement(rng.choice([-1.0, 1.0], shape))
        as_high += int(np.sum(random >= seen - 1e-9 * abs(seen)))
    return as_high / (trials + 1)


def _sums(values: Floats, groups: Indices) -> Floats:
    return np.column_stack([np.bincount(groups, column) for column in values.T])
