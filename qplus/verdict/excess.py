r"""How much closer together a catalog's stars are than those of its smooth copies.

A star's *crowding* is the model's spacing there, over the geometric mean of the
distances to its neighbors, and over the usual value of that ratio in copies. With
:math:`c_i` for the crowding and *d* dimensions, a catalog's score is

.. math:: S = \frac{1}{q} \ln \langle c_i^q \rangle - \frac{2.2}{d \bar k} f

where *f* is the share of stars in tight pairs, and :math:`\bar{k}` the neighbors' mean
rank. The power *q* rises from 1 at 100 stars to 2 at 200, which on the sky makes a mean
of densities. The excess is the catalog's score less the copies' mean, plus
:math:`\nu/(dN)` for the :math:`\nu` degrees of freedom of the fit. This is a parametric
bootstrap (Davison & Hinkley 1997), with one fit for all the copies.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from qplus.geometry import Floats, kernels
from qplus.geometry.neighbors import neighbor_distances, sample_step
from qplus.verdict.smooth_model import Catalogs, SmoothModel

# Bounds on the time: how many copies come first, and the numbers of copies and of their
# stars at which the doubling stops. The copies of a rich cluster hardly differ.
_FIRST_COPIES, _MOST_COPIES, _MOST_STARS = 10, 80, 20_000
# If every star has a tight companion, its neighbor of rank k is the system of rank
# k / 2, rounded down. In a Poisson field that lowers the mean log distance by about
# 1.6, over the dimensions and the mean rank. Some pairs are too wide to be counted as
# tight, and this much left no excess in simulations.
_PAIRING = 2.2
_FEWEST_FOR_AKAIKE = 20


class Excess(NamedTuple):
    """The excess, and the standard deviation of the score among this many copies."""

    value: float
    scatter: float
    copies: int

    @property
    def p_value(self) -> float:
        """The chance of so high a score in one more copy, from Student's *t*."""
        t = self.value / (self.scatter * math.sqrt(1 + 1 / self.copies))
        return float(stdtr(self.copies - 1, -t))


def excesses(model: SmoothModel, rng: np.random.Generator) -> Iterator[Excess]:
    """Yield the excess, from twice as many copies each time."""
    _, n, dimensions = model.catalog.points.shape
    # The fit follows the catalog's noise, and copies have that as well as their own.
    # This is the optimism of the log likelihood (Akaike 1974), as a log spacing. It
    # is a limit for many stars, and overshoots for very few.
    optimism = model.fit.degrees_of_freedom / (dimensions * max(n, _FEWEST_FOR_AKAIKE))
    # A high power lets one clump show among many field stars. Among few stars, it would
    # let chance clumps rule the score.
    power = min(max(n / 100, 1), 2)
    found = [_crowding(model.catalog)]
    copies, wanted = 0, _FIRST_COPIES
    while copies < _MOST_COPIES and copies * n < _MOST_STARS:
        draw = partial(_copied, model)
        if n < kernels.LARGE:
            found.append(draw(wanted - copies, rng))
        else:  # two at a time, since each holds a whole copy
            found += kernels.on_threads(partial(draw, 1), rng.spawn(wanted), most=2)
        copies, wanted = wanted, 2 * wanted
        logs, pairing = map(np.concatenate, zip(*found, strict=True))
        logs -= logs[1:].mean(axis=0)
        logs[1:] *= copies / (copies - 1)  # as if each were left out of that mean
        scores = np.log(np.exp(power * logs).mean(axis=1)) / power - pairing
        excess = scores[0] - scores[1:].mean() + optimism
        yield Excess(float(excess), float(scores[1:].std(ddof=1)), copies)


def _copied(
    model: SmoothModel, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    return _crowding(model.copies(count, rng))


def _crowding(catalogs: Catalogs) -> tuple[Floats, Floats]:
    """Return the stars' log ratios of spacing, and what pairs add to each catalog's."""
    _, n, dimensions = catalogs.points.shape
    last = min(max(n // 8, 5), 12, n - 1)
    first = max(last // 3, 2)
    # No cell is smaller than the innermost sqrt(N) stars or so, which in a cusp would
    # seem to be a clump.
    step = sample_step(n)
    scored = slice(math.isqrt(n * step), None, step)
    lengths = neighbor_distances(catalogs.points, range(1, last + 1), scored)
    paired = (lengths[..., 0] < lengths[..., 2] / 4).mean(axis=-1)
    weights = (np.arange(1, last + 1) >= first) / (last - first + 1)
    spacings = np.log(np.maximum(lengths, np.finfo(float).tiny)) @ weights
    pairing = _PAIRING / (dimensions * (first + last) / 2) * paired
    return catalogs.log_spacings[:, scored] - spacings, pairing
