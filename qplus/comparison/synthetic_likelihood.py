r"""A candidate's joint posterior, from its twins alone.

A regression boils the summaries down to one guess *t* for each parameter (Fearnhead &
Prangle 2012). The guesses for runs that it did not see then show how *t* is spread at
any parameters :math:`\theta`. That is the *synthetic likelihood* (Wood 2010):

.. math:: t \mid \theta \sim T_\nu[\mu(\theta), \Sigma(\theta)]

a multivariate Student's distribution. Its center and its widths are smooth functions,
fitted across all the twins, so it holds between the points of a grid too. Draws from
the prior are weighted by it, which is importance sampling.

Each parameter is given here by its place, from 0 to 1, on its `Scale`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from qplus.comparison.folds import folds_of
from qplus.comparison.regression import fit_ridge, kernel_features
from qplus.comparison.scales import Scale
from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32

# Chosen on twins: each kernel's gamma and landmarks. The second is of the parameters.
_OF_SUMMARIES, _OF_PARAMETERS = (0.3, 600), (0.1, 80)
# Also chosen on twins: the shrinkage of the covariance, as guesses can be nearly
# collinear; and the least width that smooths the prior.
_SHRINKAGE, _LEAST_GAP = 0.02, 0.25
# Fewer runs than this give heavier tails, as they fix the widths less well. A guess is
# never taken to be better than this share of the range.
_MOST_FREEDOM, _FLOOR = 25, 0.003
# The prior is drawn in rounds, until the weights amount to so many equal ones.
_ROUND, _MOST_ROUNDS, _ENOUGH = 20_000, 15, 1500
# Enough for a smooth histogram.
_DRAWS = 100_000
# So many twins are tried as if each were the catalog, against so many draws.
_TRIALS, _DRAWS_PER_TRIAL = 300, 4000


class Posterior(NamedTuple):
    """Places from 0 to 1, with a column for each parameter."""

    #: Equally likely draws.
    draws: Floats
    #: For some twins: the truth; then the 2.5, 50 and 97.5 percentiles that were found.
    trials: Floats


def sample_posterior(
    features: Float32,
    linear: Float32,
    places: Floats,
    scales: Sequence[Scale],
    runs: Indices,
    rng: np.random.Generator,
) -> Posterior:
    """Return the posterior of the catalog, whose features follow those of the twins.

    The regression has a kernel of the ``features``, and ``linear`` terms for the few
    that were made to tell of a parameter by themselves.
    """
    mapped = kernel_features(features[:-1], *_OF_SUMMARIES, rng)(features)
    mapped = np.hstack([mapped, linear])
    regression = fit_ridge(mapped[:-1], places, folds_of(runs))
    likelihood = _Likelihood(regression.held_out, places, runs, rng)

    rounds: list[Floats] = []
    logs = np.empty(0)
    while len(rounds) < _MOST_ROUNDS and _effective(logs) < _ENOUGH:
        rounds.append(_from_prior(places, scales, rng))
        own = likelihood.logs(regression(mapped[-1:]), rounds[-1])
        logs = np.r_[logs, own[0]]
    draws = _resampled(np.vstack(rounds), logs, scales, rng)

    tried, few = rng.permutation(len(places))[:_TRIALS], rounds[0][:_DRAWS_PER_TRIAL]
    weights = softmax(likelihood.logs(regression.held_out[tried], few), axis=1)
    found = np.stack([_percentiles(own, weights) for own in few.T], axis=-1)
    return Posterior(draws, np.concatenate([places[None, tried], found.clip(0, 1)]))


def between_points(
    rows: Float32,
    places: Floats,
    scales: Sequence[Scale],
    runs: Indices,
    rng: np.random.Generator,
) -> Float32:
    r"""Return the twins' summaries as they would be anywhere in their cells of a grid.

    Each is shifted by :math:`\mu(\theta') - \mu(\theta)`, the smooth trend between its
    own parameters and others nearby. A test of fit would otherwise reject a cluster
    for lying between the points. The last row is the catalog's, which stays.
    """
    basis = kernel_features(places, *_OF_PARAMETERS, rng)
    trend = fit_ridge(own := basis(places), rows[:-1].astype(float), folds_of(runs))
    columns = zip(scales, places.T, strict=True)
    nearby = np.column_stack([scale.spread(each, 0, rng) for scale, each in columns])
    return np.vstack(
        [rows[:-1] + trend(basis(nearby)) - trend(own), rows[-1]], dtype="f4"
    )


class _Likelihood:
    """The distribution of the guesses at any parameters, as held-out runs show it."""

    def __init__(
        self, guesses: Floats, places: Floats, runs: Indices, rng: np.random.Generator
    ) -> None:
        self._basis = kernel_features(places, *_OF_PARAMETERS, rng)
        basis, folds = self._basis(places), folds_of(runs)
        self._mean, self._center = (
            guesses.mean(axis=0),
            fit_ridge(basis, guesses, folds),
        )
        residuals = guesses - self._mean - self._center.held_out
        sizes = np.log(abs(residuals) + 0.3 * residuals.std(axis=0) + _FLOOR)
        self._log_widths = fit_ridge(basis, sizes, folds)
        residuals /= np.exp(self._log_widths.held_out)
        covariance = residuals.T @ residuals / len(residuals)
        covariance += np.diag(_FLOOR**2 + _SHRINKAGE * covariance.diagonal())
        self._whitening = np.linalg.cholesky(np.linalg.inv(covariance))
        self._freedom = min(len(np.unique(runs)) - 1, _MOST_FREEDOM)

    def logs(self, guesses: Floats, places: Floats) -> Floats:
        """Return ln L, less a constant, for each row of guesses at each of places."""
        basis = self._basis(places)
        log_widths = self._log_widths(basis)
        offsets = guesses[:, None] - self._mean - self._center(basis)
        squares = np.square(offsets / np.exp(log_widths) @ self._whitening).sum(axis=-1)
        power = (self._freedom + places.shape[1]) / 2
        return -power * np.log1p(squares / self._freedom) - log_widths.sum(axis=1)


def _from_prior(
    places: Floats, scales: Sequence[Scale], rng: np.random.Generator
) -> Floats:
    """Draw twins' parameters, and spread them over the gaps between those.

    So the prior is smooth, and yet is 0 wherever the model gives too few stars.
    """
    gap = max(_LEAST_GAP, len(np.unique(places, axis=0)) ** (-1 / len(scales)))
    drawn = places[rng.integers(len(places), size=_ROUND)]
    columns = zip(scales, drawn.T, strict=True)
    return np.column_stack([scale.spread(own, gap, rng) for scale, own in columns])


def _effective(logs: Floats) -> float:
    """Return the effective size of a sample with these log weights (Kish 1965)."""
    return 1 / float(np.square(softmax(logs)).sum()) if len(logs) else 0


def _resampled(
    places: Floats, logs: Floats, scales: Sequence[Scale], rng: np.random.Generator
) -> Floats:
    """Return draws from a kernel density estimate with the sample's own covariance."""
    weights, width = softmax(logs), min(1.06 * _effective(logs) ** -0.2, 1)
    drawn = places[rng.choice(len(places), _DRAWS, p=weights)]
    # Scaled differences of other draws have the covariance that the kernel needs.
    steps = width * (rng.permutation(drawn) - rng.permutation(drawn)) / math.sqrt(2)
    columns = zip(scales, drawn.T, steps.T / 2, strict=True)
    return np.column_stack([scale.moved(own, step) for scale, own, step in columns])


def _percentiles(values: Floats, weights: Floats) -> Floats:
    """Return the 2.5, 50 and 97.5 percentiles, for each row of weights."""
    order = values.argsort()
    below = weights[:, order].cumsum(axis=1)
    ranks = [(below < share).sum(axis=1) for share in (0.025, 0.5, 0.975)]
    return values[order][np.array(ranks)]
