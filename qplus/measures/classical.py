"""The classical reading of Q, as a fractal dimension or a radial exponent."""

import functools
import math
import warnings
from collections.abc import Mapping

import numpy as np
from scipy.spatial.distance import pdist

from qplus.cluster.cluster import Cluster
from qplus.core.arguments import Seed, as_count, as_seed
from qplus.core.errors import QPlusError, QPlusWarning
from qplus.core.wording import Wording
from qplus.geometry import Floats, kernels
from qplus.geometry.shape import MOST_AT_ONCE, Shape, tree_lengths
from qplus.measures.common import Found, require
from qplus.measures.tree import q_parameter
from qplus.models import power_law, thinned_fractal

# One sequence of models, in order of Q: fractals of D up to 3, then alpha = place - 3.
_UNIFORM = 3
# These are closest where Q rises fastest, since Q is interpolated linearly.
_PLACES = np.array([1, 1.5, 2, 2.3, 2.6, 3, 4, 4.5, 5, 5.3, 5.6, 5.8, 5.95])
# The noise in a mean of k models widens the error by sqrt(1 + 1 / k): 5% to 1%.
_FEWEST_REALIZATIONS, _MOST_REALIZATIONS = 10, 60
# Budgets of time: a default run takes seconds, and one that would take minutes is asked
# for by name.
_STARS_PER_MODEL, _MOST_STARS = 20_000, 20_000


def _in_words(found: Mapping[str, float]) -> str:
    if not math.isnan(found["cw04_D"]):
        return "Q is that of a classical fractal with D = {cw04}"
    if not math.isnan(found["cw04_alpha"]):
        return "Q is that of a sphere with radial exponent alpha = {cw04}"
    return "Q is beyond that of every classical model"


@Wording(
    descriptions={
        "cw04": "Classical D or alpha from Q, as cw04_D and cw04_alpha say",
        "cw04_D": "Classical fractal dimension, if Q is below a uniform sphere's",
        "cw04_alpha": "Radial density exponent, if Q is above a uniform sphere's",
    },
    labels={"cw04_D": "CW04 D", "cw04_alpha": "CW04 alpha"},
    lines={"CW04": _in_words},
    stands_for={"cw04": ("cw04_D", "cw04_alpha")},
)
def cw04(cluster: Cluster, *, realizations: int | None = None, seed: Seed = 0) -> Found:
    r"""Return the D or alpha that Cartwright & Whitworth (2004) would read from Q.

    .. math:: \langle Q \rangle_\mathrm{model}(N) = Q

    is solved along one sequence of projected models with the cluster's own *N*:
    `~qplus.models.thinned_fractal` from *D* = 1 to 3, then `~qplus.models.power_law`
    from :math:`\alpha` = 0 to 2.95. The uncertainty is half the range of models whose
    mean *Q* is within a standard deviation, or its longer side if the sequence ends
    inside it. This *D* is not that of Q+, and an elongated smooth cluster gets one too.
    The models are whole clusters: they do not allow for a selection.

    Parameters
    ----------
    cluster : `~qplus.Cluster`
        In projection.
    realizations : int, optional
        Simulations of each of 13 models: by default 60, falling to 10 at 2,000 stars.
        Beyond 20,000 stars they take minutes, so this must be given.
    seed : int or `numpy.random.Generator`, optional

    Returns
    -------
    dict
        ``cw04`` and ``cw04_err``; and the same as ``cw04_D`` or ``cw04_alpha``, each
        with its ``_err``, the other being NaN. All are dimensionless. A *Q* beyond the
        last model's mean brings a warning, and that model's value; two standard
        deviations beyond, NaN.

    Examples
    --------
    >>> import qplus
    >>> found = qplus.measure(qplus.models.power_law(200, 2.5, seed=1), "cw04")
    >>> round(found["cw04_alpha"] * 2) / 2, found["cw04_D"]
    (2.5, nan)
    """
    require(cluster, "cw04", least=10, flat=True)
    n, Q = len(cluster), q_parameter(cluster)
    if realizations is None:
        if n > _MOST_STARS:
            raise QPlusError(
                f"cw04 would take minutes to simulate {n:,} stars. To go ahead, set "
                f"the number of simulations, as in cw04:realizations=5."
            )
        affordable = _STARS_PER_MODEL // n
        realizations = min(max(affordable, _FEWEST_REALIZATIONS), _MOST_REALIZATIONS)
    mean, scatter = _sequence(
        n, as_count(realizations, "realizations", 2), as_seed(seed)
    )
    place, error = _place_of(Q, mean, scatter)
    name, value = ("D", place) if place < _UNIFORM else ("alpha", place - _UNIFORM)
    blanks = ("cw04_D", "cw04_D_err", "cw04_alpha", "cw04_alpha_err")
    return {
        "cw04": value,
        "cw04_err": error,
        **dict.fromkeys(blanks, math.nan),
        f"cw04_{name}": value,
        f"cw04_{name}_err": error,
    }


def _place_of(Q: float, mean: Floats, scatter: Floats) -> tuple[float, float]:
    """Return where in the sequence Q lies, and the uncertainty of that."""
    if not mean[0] - 2 * scatter[0] <= Q <= mean[-1] + 2 * scatter[-1]:
        _warn(f"Q = {Q:.2f} is beyond that of every model, so cw04 gives no value.")
        return math.nan, math.nan
    if mean[0] > Q:
        limit = f"D is {_PLACES[0]:g} or less"
        _warn(f"Q = {Q:.2f} is below every model's mean: cw04's {limit}.")
    elif mean[-1] < Q:
        limit = f"alpha is {_PLACES[-1] - _UNIFORM:g} or more"
        _warn(f"Q = {Q:.2f} is above every model's mean: cw04's {limit}.")
    Q = min(max(Q, mean[0]), mean[-1])
    # Inverse regression: the interval ends where Q is one sigma from the models' mean.
    # A running maximum keeps each curve monotonic, which noise could spoil.
    place, low, high = (
        float(np.interp(Q, np.maximum.accumulate(mean + side * scatter), _PLACES))
        for side in (0, 1, -1)
    )
    if low == _PLACES[0] or high == _PLACES[-1]:
        return place, max(place - low, high - place)
    return place, (high - low) / 2


def _warn(message: str) -> None:
    warnings.warn(message, QPlusWarning, stacklevel=4)


@functools.lru_cache(maxsize=256)
def _sequence(n: int, realizations: int, seed: int) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation of Q for each model."""
    rng, rows = np.random.default_rng(seed), []
    for place in _PLACES:
        model = thinned_fractal if place < _UNIFORM else power_law
        parameter = place if place < _UNIFORM else place - _UNIFORM
        draws = [
            model(n, parameter, seed=rng).value[:, :2] for _ in range(realizations)
        ]
        rows.append(_q_of_each(np.array(draws)))
    return np.mean(rows, axis=1), np.std(rows, axis=1, ddof=1)


def _q_of_each(sets: Floats) -> Floats:
    n = sets.shape[1]
    if n <= MOST_AT_ONCE:
        separations = [pdist(points).mean() for points in sets]
        return tree_lengths(sets).sum(axis=1) / math.sqrt(math.pi * n) / separations
    with kernels.using(kernels.for_stars(len(_PLACES) * len(sets) * n)):
        shapes = map(Shape, sets)
        ratios = [shape.tree[1].sum() / shape.separations[0] for shape in shapes]
    return np.array(ratios) / math.sqrt(math.pi * n)


cw04.ignores_selection = True  # type: ignore[attr-defined]
