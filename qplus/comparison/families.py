"""Loading families, and reading their parameters off a posterior."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qplus.core.errors import QPlusError
from qplus.core.options import resolve_with_options
from qplus.core.plugins import Plugin
from qplus.estimators.base import Estimate
from qplus.estimators.distribution import Distribution
from qplus.geometry import Floats

DEFAULT_FAMILIES = ("box", "brownian", "clumps", "smooth")

# Our choices: fine enough for a prior that spans two decades, and few enough to list.
_BINS, _MOST_DISCRETE = 400, 30


def resolve_family(wanted: Any) -> Plugin:
    """Load a family that is given as a name, a class or an object, and check it."""
    plugin = resolve_with_options("family", wanted)
    with plugin.blamed():
        is_class = isinstance(plugin.target, type)
        family = plugin.target(**plugin.options) if is_class else plugin.target
    prior, reuse = getattr(family, "prior", None), getattr(family, "reuse", 1)
    if not (
        callable(getattr(family, "simulate", None))
        and isinstance(prior, Mapping)
        and all(hasattr(each, "rvs") for each in prior.values())
        and isinstance(reuse, numbers.Integral)
    ):
        raise QPlusError(
            f"The {plugin} must have the method 'simulate', and a 'prior' that maps "
            f"each parameter to a scipy.stats distribution. See qplus.Family."
        )
    # The name by which it was asked for is the one to look for in the result.
    name = plugin.request if isinstance(wanted, str) else getattr(family, "name", "")
    return replace(plugin, name=str(name or plugin.name), target=family, options={})


def as_estimate(prior: Any, values: Floats, below: Floats) -> Estimate:
    """Return a parameter's estimate, from its chance of being below each quantile.

    Those are evenly spaced quantiles of ``values``, which the twins had.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) == 1:
        return Estimate(float(distinct[0]), 0.0)
    is_discrete = len(distinct) <= min(_MOST_DISCRETE, len(values) / 4)
    if is_discrete:
        centers, shares = distinct, np.cumsum([0, *counts]) / len(values)
    else:
        support = np.array(prior.support() if hasattr(prior, "support") else np.nan)
        low, high = np.where(np.isfinite(support), support, distinct[[0, -1]])
        edges = np.linspace(low, high, _BINS + 1)
        centers = (edges[1:] + edges[:-1]) / 2
        shares = _shares_below(edges, values, getattr(prior, "cdf", None))
    chances = np.diff(np.interp(shares, np.linspace(0, 1, len(below)), below)).clip(0)
    found = Distribution(tuple(centers), tuple(chances), discrete=is_discrete)
    return Estimate(found.mean, found.std, distribution=found)


def _shares_below(edges: Floats, values: Floats, cdf: Any) -> Floats:
    """Return the twins' cumulative distribution, smoothly.

    It is the prior's, bent through their quartiles: not all of a prior gives twins.
    """
    from scipy.interpolate import PchipInterpolator  # slow to import

    levels = np.linspace(0, 1, 5)
    knots = np.array([edges[0], *np.quantile(values, levels[1:-1]), edges[-1]])
    if cdf is not None:
        knots, edges = cdf(knots), cdf(edges)
    knots, kept = np.unique(knots, return_index=True)
    return PchipInterpolator(knots, levels[kept])(edges)
