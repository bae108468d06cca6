"""Summaries of a cluster's size, masses and motions, on a plane.

None depends on rotation, reflection or the order of the rows. Masses enter only by
their ranks, so magnitudes serve as well. Motions enter by logarithms and cosines, so a
few wild ones decide nothing.
"""

import math

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.neighbors import neighbor_distances
from qplus.inference.summaries import FEWEST, band_means, percentiles
from qplus.models.stars import Twin

# Our choices: percentiles; rings, as percentages of the stars from the middle
# out; bands of neighbors, by rank; and the shares of the stars that are the heaviest.
_LEVELS = (10, 30, 50, 70, 90)
_RINGS = (0, 15, 40, 70, 100)
_NEIGHBOR_BANDS = np.array([0, 1, 3, 8, 16])
_HEAVIEST = np.array([0.02, 0.06, 0.16])
# The distance to this neighbor measures crowding (Maschberger & Clarke 2011).
_CROWDING_RANK = 6
# A bound on the time: the neighbors of this many stars stand for all.
_MOST_CENTERS = 400
_TINY = 1e-6


def of_size(stars: Twin) -> Floats:
    """Return the logarithms of the radii that hold a few shares of the stars."""
    radii = np.sort(abs(_about_middle(stars.positions)))
    return np.log(radii @ percentiles(len(radii), _LEVELS) + _TINY)


def of_motions(stars: Twin) -> Floats | None:
    """Return the summaries of the velocities, or None if too few stars have one.

    Speeds are relative to the cluster's, and in logarithms. Their mean comes first, and
    their percentiles in thirds from the middle out. Then come the speed and its
    direction in rings; how neighbors move relative to each other, which is alike only
    until a cluster mixes; and the gradient of the velocity field.
    """
    if stars.velocities is None:
        return None
    has_one = np.isfinite(stars.velocities[:, 0])
    if has_one.sum() < FEWEST:
        return None
    z, w = (
        _about_middle(each[has_one]) for each in (stars.positions, stars.velocities)
    )
    outward = abs(z).argsort()
    z, w = z[outward], w[outward]
    speeds = np.log(abs(w) + _TINY)
    typical, thirds = speeds.mean(), np.array_split(speeds, 3)
    speeds = speeds - typical
    # As a complex number of size 1: its real part is outward, and its imaginary around.
    heading = _direction(w * z.conj())
    capped = heading * np.exp(speeds.clip(max=1))
    in_rings = np.array(
        [speeds, heading.real, heading.real**2, capped.real, capped.imag]
    ) @ band_means(len(z), _RINGS)
    in_rings[-1] = abs(in_rings[-1])
    return np.concatenate(
        [
            [typical],
            *(np.sort(third) @ percentiles(len(third), _LEVELS) for third in thirds),
            in_rings.ravel(),
            _of_pairs(z, w),
            _of_gradient(z, _direction(w) * abs(capped)),
        ]
    )


def of_masses(stars: Twin) -> Floats | None:
    """Return the summaries of mass segregation, or None if too few stars have a mass.

    For the heaviest few, less the same for all: the mean logarithm of the distance to
    a near neighbor, and that of the distance from the middle.
    """
    if stars.masses is None or (count := np.isfinite(stars.masses).sum()) < FEWEST:
        return None
    heaviest = stars.heaviest_first()[:count]
    points = stars.positions
    gaps = neighbor_distances(points, range(_CROWDING_RANK + 1))[heaviest][:, [2, -1]]
    radii = abs(_about_middle(points))[heaviest]
    logs = np.log(np.c_[gaps, radii] + _TINY)
    sums = (logs - logs.mean(axis=0)).cumsum(axis=0)
    tops = np.ceil(_HEAVIEST * count).astype(int)
    return (sums[tops - 1] / tops[:, None]).ravel()


def _of_pairs(z: Floats, w: Floats) -> Floats:
    """Say how neighbors move: by their rank, by ring, and from the densest stars on."""
    from qplus.geometry.tuned.surroundings import (
        nearest_points,  # numba is slow to load
    )

    centers = np.arange(0, len(z), math.ceil(len(z) / _MOST_CENTERS))
    x, y, vx, vy = np.array([z.real, z.imag, w.real, w.imag], np.float32)
    most, count = _NEIGHBOR_BANDS[-1], min(_NEIGHBOR_BANDS[-1], len(z) - 1)
    near = nearest_points(x, y, centers, count)[:, np.arange(most).clip(max=count - 1)]
    dx, dy, du, dv = (each[near] - each[centers, None] for each in (x, y, vx, vy))
    gaps, relative = np.sqrt(dx * dx + dy * dy), np.sqrt(du * du + dv * dv) + _TINY
    speeds, own_speeds = np.log(relative), np.log(abs(w[centers]) + _TINY)
    parting = (dx * du + dy * dv) / (relative * gaps + _TINY**2)
    headings = _direction(w).astype(np.complex64)
    alike = (headings[near] * headings[centers, None].conj()).real
    closest = speeds[:, : _NEIGHBOR_BANDS[-2]]
    by_rank = np.array([speeds, parting, parting**2, alike]).mean(axis=1)
    by_rank[0] -= own_speeds.mean()
    banded = np.add.reduceat(by_rank, _NEIGHBOR_BANDS[:-1], axis=1)
    # The slowest neighbor of a few is one in the same clump, and not in front of it.
    slowest, second = np.sort(closest)[:, :2].T - speeds.mean()
    local, rings = closest.mean(axis=1), band_means(len(near), _RINGS)
    densest_first = gaps[:, _CROWDING_RANK - 1].argsort(kind="stable")
    mixing = np.array([local - own_speeds.mean(), slowest, second])
    return np.concatenate(
        [
            banded / np.diff(_NEIGHBOR_BANDS),
            mixing @ rings,
            np.array([local, own_speeds])[:, densest_first] @ rings,
            np.sort(mixing[:2]) @ percentiles(len(near), _LEVELS),
        ],
        axis=None,
    )


def _of_gradient(z: Floats, w: Floats) -> Floats:
    """Fit w = a z + b z*: the expansion and the rotation are in a, the shear in b."""
    z = z / math.sqrt(np.vdot(z, z).real / len(z))
    (a, b), *_ = np.linalg.lstsq(np.c_[z, z.conj()], w, rcond=None)
    return np.array([a.real, abs(a.imag), abs(b)])


def _about_middle(vectors: Floats) -> Floats:
    """Return (x, y) as x + iy, from the mean of the three quarters nearest the mean."""
    z = vectors[:, 0] + 1j * vectors[:, 1]
    z, kept = z - z.mean(), 3 * len(z) // 4
    for _ in range(2):
        z -= z[abs(z).argpartition(kept)[:kept]].mean()
    return z


def _direction(z: Floats) -> Floats:
    return z / (abs(z) + 1e-30)
