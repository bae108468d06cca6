"""Checks for the authors of plugins. The built-in ones pass them."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from scipy.special import bdtrc

from qplus.analysis.pipeline import analyze
from qplus.cluster.cluster import Cluster
from qplus.comparison.families import resolve_family
from qplus.comparison.pipeline import compare
from qplus.comparison.twins import make_twins
from qplus.core.arguments import Seed, as_count, as_generator, as_seed
from qplus.core.errors import QPlusError
from qplus.estimators.base import Estimator
from qplus.geometry.outline import rotation
from qplus.measures.running import Measure, measure
from qplus.models import add_binaries, fractal, plummer
from qplus.models.twins import Observation

__all__ = ["check_estimator", "check_family", "check_measure", "check_p_values"]

_Numbers = Mapping[str, Any]
# Any factor would do that is no power of 2 or 10, which bins could hide.
_GROWTH = 7.0
_PRUNINGS: dict[str, dict[str, Any]] = {
    "the default pruning": {},
    'chance="none"': {"chance": "none"},
    "prune=False": {"prune": False},
}
# The customary level, and our choice of how seldom a sound p-value may fail one case.
_LEVEL, _FALSE_ALARM = 0.05, 0.001


def check_measure(
    plugin: Measure, *, scale_free: bool = True, rtol: float = 1e-6, seed: Seed = 0
) -> None:
    """Check that a measure depends on the cluster, and not on how it is written down.

    It is run on a fractal with masses, velocities and binaries. Its numbers must stay
    the same when it is run again, when the rows are shuffled, when the cluster is
    moved, turned, mirrored or set drifting, and when the positions are in another unit.
    Tables are not compared. If it refuses a flat cluster, it gets one with depths.

    Parameters
    ----------
    plugin : str or callable
        The measure, as `qplus.measure` takes it.
    scale_free : bool, optional
        Whether also to enlarge the cluster. A number must then stay the same, and a
        Quantity must grow as its unit says, a speed like a length. Turn it off for a
        measure with a length built in.
    rtol : float, optional
        The relative tolerance.
    seed : int or `numpy.random.Generator`, optional
        For the cluster.

    Raises
    ------
    AssertionError
        Naming the value and the change that altered it.

    Examples
    --------
    >>> from qplus.testing import check_measure
    >>> check_measure(lambda cluster: cluster.mst_lengths[-1])
    >>> check_measure(lambda cluster: cluster.mst_lengths[-1].value)
    Traceback (most recent call last):
    AssertionError: <lambda> changes when the positions are in au: from ... to ...
    """
    run = partial(measure, measures=[plugin])
    try:
        _check(run, 0.3, scale_free, rtol, seed)
    except QPlusError:
        _check(run, 0.3, scale_free, rtol, seed, dimensions=3)


def check_estimator(
    *plugins: str | Estimator,
    scale_free: bool = True,
    rtol: float = 1e-4,
    seed: Seed = 0,
) -> None:
    """Check the same of an estimator's values and uncertainties, with no binaries.

    Parameters
    ----------
    *plugins : str or Estimator
        The estimator, and any that it needs.
    scale_free, rtol, seed : optional
        As in `check_measure`.

    Raises
    ------
    AssertionError

    Examples
    --------
    >>> from qplus.testing import check_estimator
    >>> check_estimator("pca-grid", "bayes-c")
    """

    def numbers(cluster: Cluster) -> _Numbers:
        found = analyze(cluster, prune=False, estimators=plugins).estimates
        errors = {
            f"{name}_err": estimate.uncertainty for name, estimate in found.items()
        }
        return {name: estimate.value for name, estimate in found.items()} | errors

    # Unpruned binaries would put the cluster outside the library.
    _check(numbers, 0, scale_free, rtol, seed)


def check_family(family: Any, *, seed: Seed = 0) -> None:
    """Check that a family makes clusters, from its Generator alone, and fits its own.

    Parameters
    ----------
    family : str or Family
        As `qplus.compare` takes it.
    seed : int or `numpy.random.Generator`, optional

    Raises
    ------
    AssertionError
        Saying which check failed.

    Examples
    --------
    >>> from qplus.testing import check_family
    >>> check_family("smooth")
    """
    number, observation = as_seed(seed), Observation(count=100)
    try:
        plugin = resolve_family(family)
        first, again, other = (
            make_twins(plugin, observation, 9, np.random.default_rng(s), examples=9)
            for s in (number, number, number + 1)
        )
        pairs = zip(first.summaries.values(), again.summaries.values(), strict=True)
        if not all(np.array_equal(a, b, equal_nan=True) for a, b in pairs):
            raise AssertionError(f"The {plugin} differs between runs with one seed.")
        catalogs = first.examples[0], first.examples[-1], other.examples[0]
        options: dict[str, Any] = {
            "families": [plugin],
            "twins": 100,
            "prune": False,
            "seed": number,
        }
        fits = [compare(points, **options).fits.popitem()[1] for points in catalogs]
    except QPlusError as error:
        raise AssertionError(str(error)) from error
    if max(fit.p_value for fit in fits) < _LEVEL:
        raise AssertionError(f"The {plugin} does not fit its own clusters.")


def check_p_values(
    *plugins: Measure, binaries: bool = True, trials: int = 100, seed: Seed = 0
) -> dict[tuple[str, str], float]:
    """Check that measures' p-values are seldom small when there is nothing to find.

    Each output whose name ends in ``_p`` is taken from `qplus.analyze`, in every
    pruning mode, for Plummer spheres of 300 stars with masses dealt at random. Their
    scale is 0.25 pc, so that pruning merges much of the core. Their velocities are
    random, faster in the core, and 30 times as fast for one system in 50. The share
    with p <= 0.05 must not be significantly above 5%.

    Parameters
    ----------
    *plugins : str or callable
        The measures, as `qplus.measure` takes them.
    binaries : bool, optional
        Whether also to try spheres in which half the systems are twins, or triples, of
        equal masses and nearly equal velocities. Turn it off for a p-value that
        binaries ought to make small.
    trials : int, optional
        The number of spheres in each case. With 100, a share over 13% fails.
    seed : int or `numpy.random.Generator`, optional

    Returns
    -------
    dict
        The shares, by the output's name and the case.

    Raises
    ------
    AssertionError
        Naming the p-value and the case.

    Examples
    --------
    >>> from qplus.testing import check_p_values
    >>> check_p_values(lambda cluster: {"eager_p": 0.01}, trials=5)
    Traceback (most recent call last):
    AssertionError: eager_p is 0.05 or less in 5 of 5 clusters with nothing to find...
    """
    rng, trials = as_generator(seed), as_count(trials, "trials", 1)
    kinds = {"single stars": 0} | ({"twins": 1, "triples": 2} if binaries else {})
    shares: dict[tuple[str, str], float] = {}
    for kind, pruning in itertools.product(kinds, _PRUNINGS):
        found = defaultdict(list)
        for _ in range(trials):
            stars, options = _unsegregated(kinds[kind], rng), _PRUNINGS[pruning]
            result = analyze(
                stars, estimators=(), measures=plugins, seed=rng, **options
            )
            for name, value in result.measures.items():
                if name.endswith("_p") and not math.isnan(value):
                    found[name].append(value)
        case = f"{kind}, with {pruning}"
        shares |= {(k, case): _share_small(k, p, case) for k, p in found.items()}
    if not shares:
        raise AssertionError("It gives no p-value: a number whose name ends in _p.")
    return shares


def _unsegregated(companions: int, rng: np.random.Generator) -> Cluster:
    multiples = 300 // (2 + companions) if companions else 0
    points = plummer(300 - multiples * companions, radius=0.25 * u.pc, seed=rng)
    masses = rng.lognormal(size=len(points))
    # From a stream of their own, so that they change no other draw.
    (other,) = rng.spawn(1)
    spreads = (1 + (points.value**2).sum(axis=1) / 0.25**2) ** -0.25
    spreads[other.random(len(points)) < 0.02] *= 30
    velocities = other.normal(size=(len(points), 2)) * spreads[:, None]
    for _ in range(companions):
        orbiting = other.normal(velocities[:multiples], 0.1)
        velocities = np.concatenate([velocities, orbiting])
        added = add_binaries(np.zeros_like(points[:multiples]), 1, seed=rng)
        points = np.concatenate([points, points[:multiples] + added[multiples:]])
        masses = np.concatenate([masses, masses[:multiples]])
    return _cluster(points[:, :2], masses * u.M_sun, velocities * u.km / u.s)


def _cluster(points: u.Quantity, masses: u.Quantity, velocities: u.Quantity) -> Cluster:
    axes = "xyz"[: points.shape[1]]
    names = [*axes, "mass", *(f"v{axis}" for axis in axes)]
    stars = Table([*points.T, masses, *velocities.T], names=names)
    return Cluster(stars, mass_column="mass")


def _share_small(name: str, p_values: list[float], case: str) -> float:
    small = sum(p <= _LEVEL for p in p_values)
    if bdtrc(small - 1, len(p_values), _LEVEL) < _FALSE_ALARM:
        raise AssertionError(
            f"{name} is {_LEVEL} or less in {small} of {len(p_values)} clusters with "
            f"nothing to find: {case}."
        )
    return small / len(p_values)


def _check(
    run: Callable[[Cluster], _Numbers],
    binaries: float,
    scale_free: bool,
    rtol: float,
    seed: Seed,
    dimensions: int = 2,
) -> None:
    rng = as_generator(seed)
    singles = fractal(2, 4, 3, radius=5 * u.pc, seed=rng)
    points = add_binaries(singles, binaries, seed=rng)[:, :dimensions]
    masses = rng.lognormal(size=len(points)) * u.M_sun
    velocities = rng.spawn(1)[0].normal(size=points.shape) * u.km / u.s

    def numbers(*stars: u.Quantity) -> _Numbers:
        found = run(_cluster(*stars))
        return {k: v for k, v in found.items() if not isinstance(v, Table)}

    expected = numbers(points, masses, velocities)
    if not any(np.isfinite(value) for value in expected.values()):
        raise AssertionError("It gives no finite number for an ordinary cluster.")
    for change, *stars in _variants(points, masses, velocities, rng):
        _compare(expected, numbers(*stars), change, rtol)
    if scale_free:
        grown = {name: _enlarged(value) for name, value in expected.items()}
        found = numbers(_GROWTH * points, masses, _GROWTH * velocities)
        _compare(grown, found, "the cluster is enlarged (see scale_free)", rtol)


def _variants(
    points: u.Quantity, masses: u.Quantity, v: u.Quantity, rng: np.random.Generator
) -> Iterator[tuple[str, u.Quantity, u.Quantity, u.Quantity]]:
    order, n = rng.permutation(len(points)), points.shape[1]
    turn, mirror = np.eye(n), [-1, 1, 1][:n]
    turn[:2, :2] = rotation(1)
    yield "it is run again", points, masses, v
    yield "the rows are shuffled", points[order], masses[order], v[order]
    yield "the cluster is moved", points + [40, -70, 10][:n] * u.pc, masses, v
    yield "the cluster is turned", points @ turn, masses, v @ turn
    yield "the cluster is mirrored", points * mirror, masses, v * mirror
    yield "the positions are in au", points.to(u.au), masses, v
    yield "the masses are in kg", points, masses.to(u.kg), v
    yield "the cluster drifts", points, masses, v + [30, -10, 20][:n] * v.unit


def _enlarged(value: Any) -> Any:
    unit = u.Quantity(value).unit.decompose()
    return value * _GROWTH ** dict(zip(unit.bases, unit.powers, strict=True)).get(
        u.m, 0
    )


def _compare(expected: _Numbers, found: _Numbers, change: str, rtol: float) -> None:
    for name in {**expected, **found}:
        old, new = (u.Quantity(each.get(name, np.inf)) for each in (expected, found))
        if not (
            new.unit.is_equivalent(old.unit)
            and np.isclose(
                new.to_value(old.unit), old.value, rtol, 1e-12, equal_nan=True
            )
        ):
            raise AssertionError(f"{name} changes when {change}: from {old} to {new}")
