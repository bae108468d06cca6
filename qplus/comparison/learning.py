"""Learning from a catalog's own twins: which candidate, how well, and with what values.

Every model is tested on twins that it has not seen, and is calibrated by those.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import log_softmax, logsumexp, ndtr, softmax
from scipy.stats import rankdata
from sklearn.linear_model import LogisticRegression, Ridge
from threadpoolctl import threadpool_limits

from qplus.comparison.digest import digested
from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32
from qplus.inference.twinning import Twins
from qplus.models.twins import Observation

# These were chosen on twins, and `qplus validate --families` scores them. The penalties
# are strong, which keeps the answer steady from seed to seed; the digest's few numbers
# are scaled up to escape them.
_FOLDS, _MOST_SIGMAS, _DIGEST_WEIGHT = 4, 6, 14
_CLASSIFIER_PENALTY, _RIDGE_PENALTY = 2500, 3000
# scikit-learn 1.10 replaced C by its inverse.
_STRENGTH = (
    {"alpha": _CLASSIFIER_PENALTY}
    if "alpha" in LogisticRegression().get_params()
    else {"C": 1 / _CLASSIFIER_PENALTY}
)
# The share of each variance that is added to a covariance, which few twins fix poorly.
_SHRINKAGE = 0.1
# A twin is judged among this share of the others: those most like it, along this
# many principal axes.
_ALIKE, _AXES = 0.15, 8
# An even grid of the prior's quantiles, on which posteriors are given.
_QUANTILES = np.linspace(0, 1, 201)


class Judgment(NamedTuple):
    """What was learned of one candidate."""

    probability: float
    p_value: float
    #: For each parameter, its chance of being under even quantiles of the twins'.
    posteriors: list[Floats]
    #: The twins, from the most like the catalog to the least.
    closest: Indices


def judge(
    catalogs: Float32, candidates: Sequence[Twins], observation: Observation
) -> list[list[Judgment]]:
    """Return, for each candidate, its judgment for each row of catalogs' summaries.

    The candidates have equal numbers of twins.
    """
    folds = np.concatenate([_folds(twins.clusters) for twins in candidates])
    labels, n = (
        np.repeat(range(len(candidates)), len(candidates[0].clusters)),
        len(folds),
    )
    # The last bits of a threaded sum depend on the threads, and no result may.
    with threadpool_limits(1):
        summaries = np.vstack([twins.summaries for twins in candidates] + [catalogs])
        digests = digested(summaries, observation)
        both = np.hstack([digests, summaries])
        features = _scaled(both, n).clip(-_MOST_SIGMAS, _MOST_SIGMAS)
        features[:, : digests.shape[1]] *= _DIGEST_WEIGHT
        logits = _logits(features, labels, folds)
        found = []
        for label, twins in enumerate(candidates):
            own = np.flatnonzero(labels == label)
            rows = np.r_[own, n : len(both)]
            oddness, places = _oddness(both[rows], folds[own])
            doubts = [oddness]
            if len(candidates) > 1:
                rivals = logsumexp(np.delete(logits[rows], label, axis=1), axis=1)
                doubts.append(rivals - logits[rows, label])
            parts = zip(
                softmax(logits[n:], axis=1)[:, label].tolist(),
                _p_values(np.array(doubts), len(own)),
                _posteriors(features[rows], twins.parameters, folds[own]),
                cdist(places[len(own) :], places[: len(own)]).argsort(kind="stable"),
                strict=True,
            )
            found.append([Judgment(*part) for part in parts])
    return found


# From here on, an array has a row for each twin, and then one for each catalog.


def _scaled(rows: Float32, n: int) -> Float32:
    return (rows - rows[:n].mean(axis=0)) / (rows[:n].std(axis=0) + 1e-3)


def _folds(clusters: Indices) -> Indices:
    return np.unique(clusters, return_inverse=True)[1] % _FOLDS


def _held_out(
    predict: Callable[[Indices, Indices], Floats], folds: Indices, total: int
) -> Floats:
    """Return predictions for twins by models of the others, and for catalogs by all.

    ``predict`` takes the rows to learn from, and the rows to predict.
    """
    catalogs = np.arange(len(folds), total)
    parts = [
        (tried, predict(np.flatnonzero(folds != fold), tried))
        for fold in range(_FOLDS)
        for tried in [np.r_[np.flatnonzero(folds == fold), catalogs]]
    ]
    found = np.zeros((total, *parts[0][1].shape[1:]))
    for tried, values in parts:
        found[tried] += values
    found[catalogs] /= _FOLDS
    return found


def _logits(features: Float32, labels: Indices, folds: Indices) -> Floats:
    """Return calibrated log odds, a column for each candidate."""
    if not labels[-1]:
        return np.zeros((len(features), 1))

    def predict(learned: Indices, tried: Indices) -> Floats:
        model = LogisticRegression(**_STRENGTH, max_iter=1000, tol=1e-3)
        model.fit(features[learned], labels[learned])
        scores = model.decision_function(features[tried])
        return np.c_[0 * scores, scores] if scores.ndim == 1 else scores

    logits, rows = _held_out(predict, folds, len(features)), np.arange(len(labels))

    def loss(sharpness: float) -> float:
        return -log_softmax(sharpness * logits[rows], axis=1)[rows, labels].mean()

    return logits * minimize_scalar(loss, bounds=(0, 5), options={"xatol": 0.01}).x


def _oddness(rows: Float32, folds: Indices) -> tuple[Floats, Floats]:
    """Return how far each row is from the twins, and its place among them.

    It is the log of the Mahalanobis distance, less that of the twins nearby, since one
    part of a prior can be stranger than another.
    """
    n = len(folds)
    scaled = _scaled(rows, n)

    def predict(learned: Indices, tried: Indices) -> Floats:
        covariance = np.cov(scaled[learned].T) + _SHRINKAGE * np.eye(rows.shape[1])
        offsets = (scaled[tried] - scaled[learned].mean(axis=0)).T
        return np.log((offsets * np.linalg.solve(covariance, offsets)).sum(axis=0))

    distances = _held_out(predict, folds, len(rows))
    places = scaled @ np.linalg.eigh(scaled[:n].T @ scaled[:n])[1][:, -_AXES:]
    # A twin finds itself first.
    _, nearby = KDTree(places[:n]).query(places, range(2, min(int(_ALIKE * n), 50) + 2))
    return distances - distances[nearby].mean(axis=1), places


def _p_values(doubts: Floats, n: int) -> Iterator[float]:
    """Yield the share of twins whose worst doubt ranks as high as each catalog's."""
    for catalog in doubts.T[n:]:
        ranks = np.sort(rankdata(np.c_[doubts[:, :n], catalog], axis=1), axis=0)
        worst = ranks[-1] + ranks[0] / (n + 2)
        yield float(np.mean(worst >= worst[-1]))


def _posteriors(
    features: Float32, values: Floats, folds: Indices
) -> Iterator[list[Floats]]:
    """Yield each catalog's cumulative posteriors, on the parameters' own quantiles.

    A regression guesses each twin's quantile. The errors of the twins whose guesses are
    nearest the catalog's are then its own (Beaumont et al. 2002).
    """
    n = len(values)
    if not values.size:
        yield from [[]] * (len(features) - n)
        return
    middles = (rankdata(values, axis=0) - 0.5) / n
    # A discrete parameter's ties are spread over the quantiles that they share.
    quantiles = (rankdata(values, "ordinal", axis=0) - 0.5) / n

    def predict(learned: Indices, tried: Indices) -> Floats:
        model = Ridge(_RIDGE_PENALTY).fit(features[learned], middles[learned])
        return model.predict(features[tried]).reshape(len(tried), -1)

    guesses, own = np.split(_held_out(predict, folds, len(features)), [n])
    for guess in own.clip(guesses.min(axis=0), guesses.max(axis=0)):
        yield list(map(_cumulative, (guess - guesses).T, quantiles.T))


def _cumulative(shifts: Floats, quantiles: Floats) -> Floats:
    near = np.argsort(abs(shifts))[: max(int(_ALIKE * len(shifts)), 30)]
    draws = (quantiles[near] + shifts[near]).clip(0, 1)
    # Scott's rule, with the kernel reflected at both ends.
    width = max(1.06 * draws.std() * len(draws) ** -0.2, 0.005)
    mirrored = np.concatenate([draws, -draws, 2 - draws])
    below = ndtr((_QUANTILES[:, None] - mirrored) / width).sum(axis=1)
    return (below - below[0]) / (below[-1] - below[0])
