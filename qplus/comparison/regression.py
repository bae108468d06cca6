"""A candidate's parameters, by approximate Bayesian computation on its twins."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr
from scipy.stats import rankdata
from sklearn.linear_model import Ridge

from qplus.comparison.folds import folds_of, held_out
from qplus.estimators.base import Estimate
from qplus.estimators.distribution import Distribution
from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32

# Chosen on twins: the ridge's penalty, and the share of twins whose errors are used.
_PENALTY, _NEAR_SHARE, _FEWEST_NEAR = 3000, 0.15, 30
# An even grid of the twins' quantiles, on which posteriors are given.
_QUANTILES = np.linspace(0, 1, 201)
# Our choices: fine enough for a prior that spans two decades, and few enough to list.
_BINS, _MOST_DISCRETE = 400, 30
# A grid is too coarse if one bin holds more than this. The next has twice the bins,
# and leaves out so much of each of the posterior's tails.
_MOST_IN_A_BIN, _TAIL, _MOST_GRIDS = 0.25, 0.001, 8


def posteriors(features: Float32, values: Floats, runs: Indices) -> list[Floats]:
    r"""Return each parameter's chance of being below each quantile of its twins'.

    The features have a row for each twin, and then the catalog's. A ridge regression
    predicts each parameter's quantile *q* from them. The twins whose held-out prediction
    :math:`\hat q_i` is nearest the catalog's then give draws from its posterior, by the
    regression adjustment of Beaumont, Zhang & Balding (2002):

    .. math:: q_i + (\hat q - \hat q_i)
    """
    if not values.size:
        return []
    midranks = (rankdata(values, axis=0) - 0.5) / len(values)
    # A discrete parameter's ties are spread over the quantiles that they share.
    quantiles = (rankdata(values, "ordinal", axis=0) - 0.5) / len(values)

    def predict(training: Indices, tested: Indices) -> Floats:
        model = Ridge(_PENALTY).fit(features[training], midranks[training])
        return model.predict(features[tested]).reshape(len(tested), -1)

    predicted = held_out(predict, folds_of(runs))
    twins = predicted[:-1]
    shifts = predicted[-1].clip(twins.min(axis=0), twins.max(axis=0)) - twins
    return list(map(_cumulative, shifts.T, quantiles.T))


def _cumulative(shifts: Floats, quantiles: Floats) -> Floats:
    near = np.argsort(abs(shifts))[: max(int(_NEAR_SHARE * len(shifts)), _FEWEST_NEAR)]
    draws = (quantiles[near] + shifts[near]).clip(0, 1)
    # A kernel density estimate by Scott's rule, reflected at both ends.
    width = max(1.06 * draws.std() * len(draws) ** -0.2, 0.005)
    mirrored = np.concatenate([draws, -draws, 2 - draws])
    below = ndtr((_QUANTILES[:, None] - mirrored) / width).sum(axis=1)
    return (below - below[0]) / (below[-1] - below[0])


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
    is_smooth = hasattr(prior, "cdf") and not hasattr(prior, "pmf")
    cdf = prior.cdf if is_smooth else np.asarray
    levels = np.linspace(0, 1, 5)
    knots = cdf(np.array([low, *np.quantile(values, levels[1:-1]), high]))
    knots, kept = np.unique(knots, return_index=True)
    bend = PchipInterpolator(knots, levels[kept])
    return lambda edges: bend(cdf(edges))
