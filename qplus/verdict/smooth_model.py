"""The smooth cluster that is most like a catalog, and smooth copies of the catalog."""

import functools
import math
from typing import NamedTuple

import numpy as np

from qplus.geometry import Floats
from qplus.models.steps import Shares
from qplus.verdict.cells import Cells
from qplus.verdict.core_fit import Prior, core_length, density, fit_cores

# The prior's widths. The center's is in half-number radii, about the stars' middle. The
# shape's is in the log axis ratio, about that of all the stars, which a core and a halo
# are each free to leave. With wider ones, a poor fractal's largest clump was the core.
_CENTER_WIDTH, _SHAPE_WIDTH, _SHAPE_WIDTH_WITH_HALO = 0.08, 0.12, 0.4
# How far a copy's star moves across the contours, as a share of all the stars.
_DRIFT = 0.06
# A selection can have finer detail than the stars show, so its cells are split.
_SPLITS = 4


class Catalogs(NamedTuple):
    """A stack of catalogs, in each of which the stars run from dense to sparse."""

    points: Floats
    #: The logarithm of the model's spacing at each star, less a constant.
    log_spacings: Floats


class SmoothModel:
    """A core, any halo and an even background, fitted to points through a window.

    The origin is at the points' densest spot, which is about 1 across, and ``middle``
    is their spatial median. The window is the outline that ``faces`` give, times any
    ``shares``. Shares that are the same all over the outline change nothing at all.
    """

    def __init__(
        self,
        points: Floats,
        middle: Floats,
        faces: Floats,
        shares: Shares | None,
        *,
        has_halo: bool = True,
    ) -> None:
        n, dimensions = points.shape
        # The cells at the edge are then about as wide as the stars are apart.
        sectors = min(max(int(2.3 * n ** (1 / dimensions)), 16), 96 // dimensions)
        self._cells = coarse = Cells(faces, sectors)
        volumes = exposures = coarse.volumes
        #: How much of the outline the shares hide, if the best of them hides none.
        self.share_hidden = 0.0
        if shares is not None:
            fine = Cells(faces, _SPLITS * sectors)
            seen = shares(fine.centers)
            if np.ptp(seen[fine.volumes > 0]):
                self._cells, volumes = fine, fine.volumes * seen / seen.max()
                self.share_hidden = 1 - volumes.sum() / fine.volumes.sum()
                parents = coarse.index(fine.centers)
                exposures = np.bincount(parents, volumes, len(exposures))

        own, used = coarse.index(points), exposures > 0
        counts = np.bincount(own, minlength=len(used))[used].astype(float)
        places, exposures = coarse.centers[used], exposures[used]
        start = _first_guess(points, places, exposures, has_halo)
        prior = _prior(start, points, middle)
        self.fit = fit_cores(start, prior, places, counts, exposures)
        if self._cells is coarse:
            rates = np.full(len(used), self.fit.density.min())
            rates[used] = self.fit.density
        else:
            own = self._cells.index(points)
            rates = density(self.fit.parameters, self._cells.centers)[0]

        #: The share of the points in hidden cells, which blur a narrow footprint.
        self.share_misplaced = np.count_nonzero(volumes[own] == 0) / n

        # A place's level is the share of the model's stars that are in denser places.
        self._order = np.argsort(-rates, kind="stable")
        masses = (rates * volumes)[self._order] / (rates @ volumes)
        self._enclosed, levels = masses.cumsum(), np.empty(len(rates))
        levels[self._order] = self._enclosed - masses / 2
        outward = np.argsort(levels[own], kind="stable")
        own, points = own[outward], points.take(outward, axis=0)
        self._levels, self._log_spacings = levels[own], np.log(rates) / -dimensions
        self.catalog = Catalogs(points[None], self._log_spacings[own][None])

    def copies(self, count: int, rng: np.random.Generator) -> Catalogs:
        """Move each star to a random place on about its own contour of the model.

        A copy so keeps the catalog's radial profile, which need not be the model's.
        The drift across contours smears out a ring, or a clump far from the rest. It is
        reflected at levels 0 and 1, which leaves the model's own stars as they were.
        """
        levels = rng.normal(self._levels, _DRIFT, (count, len(self._levels)))
        levels = 1 - abs(1 - abs(levels))
        levels.sort()
        cells = self._order.take(self._enclosed.searchsorted(levels), mode="clip")
        return Catalogs(self._cells.fill(cells, rng), self._log_spacings.take(cells))


def _first_guess(
    points: Floats, places: Floats, exposures: Floats, has_halo: bool
) -> Floats:
    """Return round cores at the origin, with a tenth of the stars in the background."""
    n, d = points.shape
    ranks = [max(n // 12, 1), n // 2] if has_halo else [n // 3]
    squares, guess = np.sort(_squares(points)), [math.log(0.1 * n / exposures.sum())]
    # A cusp spans many powers of ten, and is only found from a small, shallow start.
    for square in (min(squares[ranks[0]], 3**2), *squares[ranks[1:]]):
        gamma = d + min(4 * n / np.log1p(squares / square).sum(), 1.5)
        profile = (1 + _squares(places) / (square * gamma)) ** (-gamma / 2)
        height = 0.9 * n / len(ranks) / (profile @ exposures)
        sizes, shears = [math.log(square) / 2] * d, [0] * (d * (d - 1) // 2)
        guess += [math.log(height), math.log(gamma), *[0] * d, *sizes, *shears]
    return np.array(guess)


def _prior(guess: Floats, points: Floats, middle: Floats) -> Prior:
    """Return a prior that is vague but for the shapes, and one center for all cores."""
    n, d = points.shape
    vague, center, centers = _precisions(d, (len(guess) - 1) // core_length(d))
    mean = guess.copy()
    mean[1:].reshape(-1, core_length(d))[:, 2 : 2 + d] = middle
    half = np.partition(_squares(points - middle), n // 2)[n // 2]
    return Prior(mean, vague + center / (_CENTER_WIDTH**2 * half) + centers)


@functools.cache
def _precisions(d: int, cores: int) -> tuple[Floats, Floats, Floats]:
    """Return the prior's parts: the fixed one, the center's, and the centers' tie."""
    width = _SHAPE_WIDTH if cores == 1 else _SHAPE_WIDTH_WITH_HALO
    shears = [width**-2] * (d * (d - 1) // 2)
    core = np.diag([5**-2, 0.7**-2, *[0] * (2 * d), *shears])
    # The sizes' mean is vague, and their differences are the shape.
    sizes = slice(2 + d, 2 + 2 * d)
    core[sizes, sizes] = 5**-2 / d + (np.eye(d) - 1 / d) * 2 / width**2
    center = np.diag([0, 0, *[1] * d, *[0] * (d + len(shears))])
    vague, first, tie = (
        np.pad(np.kron(among, block), (1, 0))
        for among, block in [
            (np.eye(cores), core),
            (np.diag(np.arange(cores) == 0), center * 1.0),
            (np.eye(cores) - 1 / cores, center * 100.0**2),
        ]
    )
    vague[0, 0] = 3**-2
    return vague, first, tie


def _squares(points: Floats) -> Floats:
    return np.einsum("ij,ij->i", points, points)
