"""Each parameter's own scale, from 0 to 1, on which its values are about even.

One method then serves ages that span decades, a lattice of three values, and a count.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy import stats
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from qplus.estimators.base import Estimate
from qplus.estimators.distribution import Distribution
from qplus.geometry import Floats

# Our choice. A grid's prior runs on past each edge by this share of its range, and a
# draw out there is set at the edge. It stands for all that the grid cannot show, and
# lets an interval hold a truth that is at the edge.
_MARGIN = 0.07
# Our choice: values are one step of a grid if their gap is this share of the widest.
_NEARLY_EQUAL = 0.15
# Our choices: few enough values to list; and the points that tabulate a scale.
_MOST_DISCRETE, _POINTS = 30, 4001
# A histogram is too coarse if one bin holds more than this. The next has twice the
# bins, and leaves out so much of each tail.
_BINS, _MOST_IN_A_BIN, _TAIL, _MOST_HISTOGRAMS = 200, 0.25, 0.001, 8
# Over the standard deviation: it hides the noise of the draws, and adds 0.5% to that.
_SMOOTHING = 0.1


@dataclass(frozen=True, eq=False)
class Scale:
    """A table of a parameter's values, and of their places from 0 to 1."""

    values: Floats
    places: Floats
    #: The number of values that its twins have.
    n_distinct: int
    #: Whether it takes those values and no others.
    is_discrete: bool = False
    margin: float = 0

    @classmethod
    def of_grid(cls, values: Floats) -> Self:
        """Return the scale on which the steps of a grid's column are equal."""
        distinct = np.unique(values)
        guide, steps = _evenest(distinct)
        return cls(*_tabulated(steps, guide), len(steps), margin=_MARGIN)

    @classmethod
    def of_family(cls, values: Floats, prior: Any, n_runs: int) -> Self:
        """Return that of a family's twins, which need not fill all of the prior."""
        distinct, is_counted = np.unique(values), hasattr(prior, "pmf")
        is_discrete = is_counted or len(distinct) <= n_runs / 2
        if len(distinct) == 1 or (is_discrete and len(distinct) <= _MOST_DISCRETE):
            return cls(distinct, np.linspace(0, 1, len(distinct)), len(distinct), True)
        support = np.array(prior.support() if hasattr(prior, "support") else math.nan)
        ends = np.where(np.isfinite(support), support, distinct[[0, -1]])
        low, high = ends + np.array([-0.5, 0.5]) * is_counted
        if is_counted or not (hasattr(prior, "cdf") and hasattr(prior, "ppf")):
            prior = _evenest(np.unique([low, *distinct, high]))[0]
        knots = np.unique([low, *np.quantile(values, [0.25, 0.5, 0.75]), high])
        return cls(*_tabulated(knots, prior), len(distinct))

    def place_of(self, values: Floats) -> Floats:
        """Return where these values lie."""
        return np.interp(values, self.values, self.places)

    def value_at(self, places: Floats) -> Floats:
        """Return the values at these places; beyond an end, that of the end."""
        return np.interp(places, self.places, self.values)

    def spread(self, places: Floats, gap: float, rng: np.random.Generator) -> Floats:
        """Spread twins' places evenly over their own cells, or a wider gap if any."""
        if self.is_discrete:
            return places
        cell = 1 / self.n_distinct
        centers = cell / 2 + places * (1 - cell)
        first, second = rng.uniform(-0.5, 0.5, (2, len(places)))
        spread = _reflected(centers + first * cell + second * max(gap - cell, 0), 0)
        return spread * (1 + 2 * self.margin) - self.margin

    def moved(self, places: Floats, steps: Floats) -> Floats:
        """Return the places after these steps, which rebound from the prior's ends."""
        return places if self.is_discrete else _reflected(places + steps, self.margin)

    def estimate(self, places: Floats) -> Estimate:
        """Return the value, spread and distribution of many equally likely draws.

        A family's posterior that spans too many decades for even bins gets no
        `Distribution`.
        """
        drawn = self.value_at(places)
        if self.n_distinct == 1:
            return Estimate(float(self.values[0]), 0.0)
        if self.margin:
            return _of_grid(drawn, self.values[[0, -1]])
        if self.is_discrete:
            counts = (abs(drawn - self.values[:, None]) < 1e-9).sum(axis=1)
            found = Distribution(tuple(self.values), tuple(counts), discrete=True)
            return Estimate(found.mean, found.std, distribution=found)
        ends = self.values[[0, -1]]
        for doublings in range(_MOST_HISTOGRAMS):
            counts, edges = np.histogram(drawn, _BINS << doublings, tuple(ends))
            if counts.max() <= _MOST_IN_A_BIN * len(drawn):
                width = _SMOOTHING * drawn.std() / (edges[1] - edges[0])
                counts = gaussian_filter1d(counts.astype(float), width)
                found = Distribution(tuple((edges[1:] + edges[:-1]) / 2), tuple(counts))
                return Estimate(found.mean, found.std, distribution=found)
            ends = np.quantile(drawn, [_TAIL, 1 - _TAIL])
        return Estimate(float(drawn.mean()), float(drawn.std()))


@dataclass(frozen=True)
class _Sampled(Distribution):
    """One whose quantiles are those of its draws, however many decades they span.

    Its intervals are central: the draws at a grid's edges already let them reach one.
    """

    quantiles: tuple[float, ...] = field(default=(), repr=False, kw_only=True)

    def quantile(self, share: float) -> float:
        super().quantile(share)  # which checks the share
        shares = np.linspace(0, 1, len(self.quantiles))
        return float(np.interp(share, shares, self.quantiles))

    def _best_split(self, level: float) -> float:
        return 0.5


def _of_grid(drawn: Floats, ends: Floats) -> Estimate:
    """Return the median, as the mean of an age that spans decades is near its top."""
    counts, edges = np.histogram(drawn, _BINS, tuple(ends))
    quantiles = tuple(np.quantile(drawn, np.linspace(0, 1, 1001)).tolist())
    centers = tuple((edges[1:] + edges[:-1]) / 2)
    found = _Sampled(centers, tuple(counts), quantiles=quantiles)
    return Estimate(found.quantile(0.5), float(drawn.std()), distribution=found)


def _evenest(distinct: Floats) -> tuple[Any, Floats]:
    """Return the log-uniform or uniform guide with no wide gap, and their `_steps`."""
    low, high = distinct[[0, -1]]
    # Ages can double from one to the next, and yet start at 0.
    shift = 0 if low > 0 else distinct[1] - 2 * low
    guides = [
        stats.loguniform(low + shift, high + shift, loc=-shift),
        stats.uniform(low, high - low),
    ]
    # Between two values, only a positive pair is interpolated in the logarithm.
    guides = guides[:: 1 if low > 0 else -1]
    guide = min(guides, key=lambda each: np.diff(each.cdf(distinct)).max().round(6))
    return guide, _steps(distinct, guide)


def _steps(distinct: Floats, guide: Any) -> Floats:
    """Return one value for each group of nearly equal ones, such as measured times."""
    gaps = np.diff(guide.cdf(distinct))
    groups = np.split(distinct, np.flatnonzero(gaps > _NEARLY_EQUAL * gaps.max()) + 1)
    return np.array([distinct[0], *map(np.median, groups[1:-1]), distinct[-1]])


def _tabulated(knots: Floats, guide: Any) -> tuple[Floats, Floats]:
    """Bend a distribution's cumulative function, to put the knots at even places."""
    low, high = knots[[0, -1]]
    if len(knots) > _MOST_DISCRETE:
        knots = np.quantile(knots, np.linspace(0, 1, 9))
    shares = np.unique(guide.cdf(knots))
    steps = np.union1d(np.linspace(shares[0], shares[-1], _POINTS), shares)
    places = PchipInterpolator(shares, np.linspace(0, 1, len(shares)))(steps)
    return np.r_[low, guide.ppf(steps[1:-1]).clip(low, high), high], places.clip(0, 1)


def _reflected(places: Floats, margin: float) -> Floats:
    low, high = -margin, 1 + margin
    return high - abs(high - low - abs(places - low))
