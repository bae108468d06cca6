"""Whether a candidate could have made the catalog at all: a Monte Carlo test of fit.

An array here has a row for each of the candidate's twins, and then one for the catalog.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import rankdata

from qplus.comparison.fit import POOR_FIT, RIVAL_ODDS, TOGETHER, Envelope, Statistic
from qplus.comparison.folds import folds_of, held_out
from qplus.comparison.observing import MASSES
from qplus.geometry import Floats, Indices
from qplus.inference.goodness_of_fit import mahalanobis, monte_carlo_p, standard_scores
from qplus.inference.network import Float32

# Chosen on twins, and scored by `qplus validate --families`.
_SHRINKAGE = 0.1
# The summaries are logarithms, and no model is meant to be right to under 1%. Without
# this floor, one merged pair would reject a snapshot whose twins had none.
_FLOOR = 0.01
# A twin's neighbors are this share of the others, or this many if fewer: those nearest
# to it along this many principal axes of the summaries.
_NEAR_SHARE, _MOST_NEAR, _AXES = 0.15, 50, 8
# Also chosen on twins: see `check_adequacy`.
_FOR_ISOLATION, _AXES_OF_EACH = 10, 3


class Adequacy(NamedTuple):
    """The outcome of the test."""

    p_value: float
    #: That on which the catalog is the more extreme.
    statistic: Statistic
    envelope: Envelope
    #: The twins, from the most like the catalog to the least.
    nearest: Indices


def check_adequacy(
    summaries: Mapping[str, Float32],
    curves: Floats,
    rival_odds: Floats | None,
    runs: Indices,
    rng: np.random.Generator,
) -> Adequacy:
    """Rank the catalog among the twins on a few statistics, and combine the ranks.

    The first ``summaries`` are the positions', which differ from a wrong model's in
    many small ways. Their statistic is the logarithm of the Mahalanobis distance from
    the twins, less its mean over neighboring twins, since one part of a prior can be
    stranger than another.

    Any other kind fails in one or two large ways, which that would dilute. So it has
    the catalog's `_isolation` along its principal axes. So have all kinds together, as
    each can be usual while their combination is not. The last statistic is the
    classifier's log odds on the rivals, if there are any.
    """
    folds, ((first, rows), *others) = folds_of(runs), summaries.items()
    places = _principal(rows, _AXES)
    neighbors = _neighbors(places, folds, _MOST_NEAR)

    def distance(training: Indices, tested: Indices) -> Floats:
        return np.log(mahalanobis(rows[tested], rows[training], _SHRINKAGE, _FLOOR))

    distances = held_out(distance, folds)
    columns = {first: distances - distances[neighbors].mean(axis=1)}
    for kind, own in others:
        columns[kind] = _isolation(_principal(own, _AXES), folds)
    # The ranks in mass hardly depend on the rest, so here they would only add noise.
    if len(related := [own for k, own in summaries.items() if k != MASSES]) > 1:
        places = np.hstack([_principal(each, _AXES_OF_EACH) for each in related])
        places /= np.sqrt(places[:-1].var(axis=0) + _SHRINKAGE)
        columns[TOGETHER] = _isolation(places, folds)
    if rival_odds is not None:
        columns[RIVAL_ODDS] = rival_odds
    values = _with_new_runs(np.column_stack([*columns.values()]), runs, rng)
    by_column = _ranks(values)
    ranks, worst = by_column.max(axis=1), int(by_column[-1].argmax())
    # A catalog that ranks higher than this share of the twins, on any, is rejected.
    critical = np.quantile(ranks[:-1], 1 - POOR_FIT) / len(ranks)
    *twins, own = values[:, worst]
    limit = float(np.quantile(twins, min(critical, 1)))
    return Adequacy(
        monte_carlo_p(ranks[-1], ranks[:-1]),
        Statistic([*columns][worst], own, np.array(twins), limit),
        _global_envelope(curves, neighbors, runs, rng),
        np.linalg.norm(places[:-1] - places[-1], axis=1).argsort(kind="stable"),
    )


def _principal(rows: Float32, count: int) -> Floats:
    """Return the rows' standard scores along so many of the twins' principal axes."""
    scores = standard_scores(rows, rows[:-1], _FLOOR)
    return scores @ np.linalg.eigh(scores[:-1].T @ scores[:-1])[1][:, -count:]


def _isolation(places: Floats, folds: Indices) -> Floats:
    """Return the logarithm of each row's mean distance to its nearest twins.

    It is the score by which Angiulli & Pizzuti (2002) find outliers.
    """
    nearest = places[_neighbors(places, folds, _FOR_ISOLATION)]
    gaps = np.linalg.norm(nearest - places[:, None], axis=2)
    return np.log(gaps.mean(axis=1) + _FLOOR)


def _neighbors(places: Floats, folds: Indices, most: int) -> Indices:
    """Return each row's nearest twins in other folds. The catalog joins the first."""
    fewest, folds = len(folds) - np.bincount(folds).max(), np.r_[folds, 0]
    count = min(int(_NEAR_SHARE * len(folds)), most, fewest)
    found = np.empty((len(folds), count), np.intp)
    for fold in np.unique(folds):
        others = np.flatnonzero(folds[:-1] != fold)
        ranks = range(1, count + 1)
        _, nearest = KDTree(places[others]).query(places[folds == fold], ranks)
        found[folds == fold] = others[nearest]
    return found


def _with_new_runs(values: Floats, runs: Indices, rng: np.random.Generator) -> Floats:
    r"""Give the twins' rows the scatter that they would have if each were a new run.

    A few runs give only a rough mean and spread of all that their model makes. So each
    twin's run effect :math:`a`, its run's mean less that of all *R*, is replaced by

    .. math:: (\sqrt{R} \, a + a') / \sqrt{\chi^2_{R-1}}

    where :math:`a'` is that of a run drawn at random. For normal effects, that is their
    predictive distribution: Student's *t*, with *R* - 1 degrees of freedom. For many
    runs it is :math:`a` itself.
    """
    twins = values[:-1]
    _, own, counts = np.unique(runs, return_inverse=True, return_counts=True)
    sums = np.zeros((len(counts), twins.shape[1]))
    np.add.at(sums, own, twins)
    effects = sums / counts[:, None]
    effects -= effects.mean(axis=0)
    other = rng.integers(len(counts), size=len(own))
    chi = np.sqrt(rng.chisquare(len(counts) - 1, (len(own), 1)))
    drawn = (np.sqrt(len(counts)) * effects[own] + effects[other]) / chi
    return np.vstack([twins - effects[own] + drawn, values[-1]])


def _ranks(values: Floats) -> Floats:
    """Return each row's rank in each column, for the test of Myllymäki et al. (2017).

    Every column has a top rank, so ties go to the higher standard score.
    """
    sigmas = rankdata(standard_scores(values, values), axis=None).reshape(values.shape)
    return rankdata(values, axis=0) + sigmas / (values.size + 1)


def _global_envelope(
    curves: Floats, neighbors: Indices, runs: Indices, rng: np.random.Generator
) -> Envelope:
    r"""Return a band that 95% of twins stay inside, at every point of every curve.

    With the mean :math:`m` and the standard deviation :math:`s` of a row's neighbors at
    each point, its studentized maximum deviation is :math:`u = \max |y - m| / s`
    (Myllymäki et al. 2017). The band is :math:`m \pm u_{95} s`, where
    :math:`u_{95}` is the 95th percentile among the twins.
    """
    # One rank at a time, as all at once would take 50 times the memory.
    means = sum(curves[own] for own in neighbors.T) / neighbors.shape[1]
    squares = sum((curves[own] - means) ** 2 for own in neighbors.T)
    # Where all of a few neighbors tie, the spread of all the twins keeps u finite.
    least = 0.2 * curves.std(axis=0) + _FLOOR
    spreads = np.sqrt(squares / neighbors.shape[1] + least**2)
    deviations = _with_new_runs((curves - means) / spreads, runs, rng)
    critical = np.quantile(
        abs(deviations[:-1]).max(axis=1), 1 - POOR_FIT, method="higher"
    )
    return Envelope(curves[-1] - means[-1], critical * spreads[-1])
