"""Reading a parameter off a posterior that is given on its twins' quantiles."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qplus.estimators.base import Estimate
from qplus.estimators.distribution import Distribution
from qplus.geometry import Floats

# Our choices: fine enough for a prior that spans two decades, and few enough to list.
_BINS, _MOST_DISCRETE = 400, 30
# A grid is too coarse if one bin holds more than this. The next has twice the bins,
# and leaves out so much of each of the posterior's tails.
_MOST_IN_A_BIN, _TAIL, _MOST_GRIDS = 0.25, 0.001, 8


def as_estimate(prior: Any, values: Floats, below: Floats) -> Estimate:
    """Return a parameter's estimate, from its chance of being below each quantile.

    Those are evenly spaced quantiles of ``values``, which the twins had. A posterior
    that spans too many decades for even bins gets no `Distribution`.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) == 1:
        return Estimate(float(distinct[0]), 0.0)

    def posterior(shares: Floats) -> Floats:
        return np.interp(shares, np.linspace(0, 1, len(below)), below)

    chances = np.diff(posterior(np.cumsum([0, *counts]) / len(values))).clip(0)
    as_drawn = Distribution(tuple(distinct), tuple(chances), discrete=True)
    is_discrete = hasattr(prior, "pmf") or len(distinct) <= len(values) / 4
    if is_discrete and len(distinct) <= _MOST_DISCRETE:
        return Estimate(as_drawn.mean, as_drawn.std, distribution=as_drawn)

    low, high = _ends(prior, values)
    shares_below = _smoothed(prior, values, low, high)
    for doublings in range(_MOST_GRIDS):
        edges = np.linspace(low, high, (_BINS << doublings) + 1)
        totals = posterior(shares_below(edges))
        if (chances := np.diff(totals).clip(0)).max() <= _MOST_IN_A_BIN:
            found = Distribution(tuple((edges[1:] + edges[:-1]) / 2), tuple(chances))
            return Estimate(found.mean, found.std, distribution=found)
        low = edges[totals <= _TAIL].max(initial=low)
        high = edges[totals >= 1 - _TAIL].min(initial=high)
    return Estimate(as_drawn.mean, as_drawn.std)


def _ends(prior: Any, values: Floats) -> Floats:
    """Return the prior's ends, or where it has none, the twins'."""
    support = np.array(prior.support() if hasattr(prior, "support") else math.nan)
    ends = np.where(np.isfinite(support), support, [values.min(), values.max()])
    return ends + np.array([-0.5, 0.5]) * hasattr(prior, "pmf")


def _smoothed(
    prior: Any, values: Floats, low: float, high: float
) -> Callable[[Floats], Floats]:
    """Return the twins' cumulative distribution, smoothly.

    It is the prior's, bent through their quartiles: not all of a prior gives twins.
    """
    from scipy.interpolate import PchipInterpolator  # slow to import

    is_smooth = hasattr(prior, "cdf") and not hasattr(prior, "pmf")
    cdf = prior.cdf if is_smooth else np.asarray
    levels = np.linspace(0, 1, 5)
    knots = cdf(np.array([low, *np.quantile(values, levels[1:-1]), high]))
    knots, kept = np.unique(knots, return_index=True)
    bend = PchipInterpolator(knots, levels[kept])
    return lambda edges: bend(cdf(edges))
