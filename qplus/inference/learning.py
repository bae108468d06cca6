"""Learning from a catalog's own twins: which candidate, how well, and with what values.

Every model is tested on twins that it has not seen, and is calibrated by those.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial import KDTree
from scipy.special import log_softmax, logsumexp, ndtr, softmax
from scipy.stats import rankdata
from sklearn.linear_model import LogisticRegression, Ridge
from threadpoolctl import threadpool_limits

from qplus.geometry import Floats, Indices, Mask
from qplus.inference.digest import digested
from qplus.inference.network import Float32
from qplus.inference.twinning import Twins
from qplus.models.twins import Observation

# These were chosen on twins, and `qplus validate --families` scores them. The penalties
# are strong, which keeps the answer steady from seed to seed; the digest's few numbers
# are scaled up to escape them.
_FOLDS, _MOST_SIGMAS, _DIGEST_WEIGHT = 4, 6, 8
_CLASSIFIER_PENALTY, _RIDGE_PENALTY = 1000, 1000
# The share of each variance that is added to a covariance, which few twins fix poorly.
_SHRINKAGE = 0.1
# A twin is judged among this share of the others: those most like it.
_ALIKE = 0.15
# An even grid of the prior's quantiles, on which posteriors are given.
QUANTILES = np.linspace(0, 1, 201)


class Judgment(NamedTuple):
    """What was learned of one candidate."""

    probability: float
    p_value: float
    #: For each parameter, its chance of being under each of the twins' `QUANTILES`.
    posteriors: list[Floats]
    #: The twins, from the most like the catalog to the least.
    closest: Indices


def judge(
    catalog: Float32, candidates: Sequence[Twins], observation: Observation
) -> list[Judgment]:
    """Weigh candidates that have equal numbers of twins, given a catalog's summaries."""
    # The last bits of a threaded sum depend on the threads, and no result may.
    with threadpool_limits(1):
        summaries = np.vstack([twins.summaries for twins in candidates] + [catalog])
        digests = digested(summaries, observation)
        features = np.hstack([_DIGEST_WEIGHT * _scaled(digests), _scaled(summaries)])
        labels = np.repeat(range(len(candidates)), len(candidates[0].clusters))
        folds = np.concatenate([_folds(twins.clusters) for twins in candidates])
        logits = _logits(features, labels, folds)
        both, found = np.hstack([digests, summaries]), []
        for label, twins in enumerate(candidates):
            rows = np.append(labels == label, True)
            own = folds[rows[:-1]]
            oddness, places = _oddness(both[rows], own)
            doubts = [oddness]
            if len(candidates) > 1:
                rivals = logsumexp(np.delete(logits[rows], label, axis=1), axis=1)
                doubts.append(rivals - logits[rows, label])
            gaps = np.linalg.norm(places[:-1] - places[-1], axis=1)
            found.append(
                Judgment(
                    float(softmax(logits[-1])[label]),
                    _p_value(doubts),
                    list(_posteriors(features[rows], twins.parameters, own)),
                    gaps.argsort(kind="stable"),
                )
            )
    return found


# From here on, the catalog is the last row of any array that has one more than `folds`.


def _scaled(rows: Float32) -> Float32:
    spread = rows[:-1].std(axis=0) + 1e-4
    return ((rows - rows[:-1].mean(axis=0)) / spread).clip(-_MOST_SIGMAS, _MOST_SIGMAS)


def _folds(clusters: Indices) -> Indices:
    return np.unique(clusters, return_inverse=True)[1] % _FOLDS


def _splits(folds: Indices) -> Iterator[tuple[Indices, Mask]]:
    """Yield the rows to learn from, and those to try: the rest, and the catalog."""
    for fold in range(_FOLDS):
        yield np.flatnonzero(folds != fold), np.append(folds == fold, True)


def _logits(features: Float32, labels: Indices, folds: Indices) -> Floats:
    """Return calibrated log odds, a column for each candidate."""
    logits = np.zeros((len(features), labels[-1] + 1))
    if not labels[-1]:
        return logits
    model = LogisticRegression(C=1 / _CLASSIFIER_PENALTY, max_iter=1000, tol=1e-3)
    for learned, tried in _splits(folds):
        model.fit(features[learned], labels[learned])
        scores = model.decision_function(features[tried])
        logits[tried] += np.c_[0 * scores, scores] if scores.ndim == 1 else scores
    logits[-1] /= _FOLDS

    def loss(sharpness: float) -> float:
        chances = log_softmax(sharpness * logits[:-1], axis=1)
        return -float(chances[np.arange(len(labels)), labels].mean())

    return logits * minimize_scalar(loss, bounds=(0, 5), options={"xatol": 0.01}).x


def _oddness(rows: Float32, folds: Indices) -> tuple[Floats, Floats]:
    """Return how far each row is from the twins, for its kind; and its place among them.

    It is the log of the Mahalanobis distance, less that of the twins nearby, since one
    part of a prior can be stranger than another.
    """
    scaled = (rows - rows[:-1].mean(axis=0)) / (rows[:-1].std(axis=0) + 1e-3)
    distances = np.zeros(len(rows))
    for learned, tried in _splits(folds):
        center = scaled[learned].mean(axis=0)
        variances, axes = np.linalg.eigh(np.cov(scaled[learned].T))
        along = (scaled[tried] - center) @ axes
        distances[tried] += np.log((along**2 / (variances + _SHRINKAGE)).sum(axis=1))
    distances[-1] /= _FOLDS
    places = scaled @ axes[:, -8:]
    count = int(min(_ALIKE * len(folds), 50))
    _, nearby = KDTree(places[:-1]).query(places, range(2, count + 2))
    return distances - distances[nearby].mean(axis=1), places


def _p_value(doubts: list[Floats]) -> float:
    """Return the share of the rows whose worst doubt ranks as high as the catalog's."""
    ranks = np.sort([rankdata(doubt) for doubt in doubts], axis=0)
    worst = ranks[-1] + ranks[0] / (len(ranks[0]) + 1)
    return float(np.mean(worst >= worst[-1]))


def _posteriors(features: Float32, values: Floats, folds: Indices) -> Iterator[Floats]:
    """Yield each parameter's cumulative posterior, on its own quantiles.

    A regression guesses each twin's quantile. The errors of the twins whose guesses are
    nearest the catalog's are then its own (Beaumont et al. 2002).
    """
    if not values.size:
        return
    n = len(values)
    middles = (rankdata(values, axis=0) - 0.5) / n
    # A discrete parameter's ties are spread over the quantiles that they share.
    quantiles = (rankdata(values, "ordinal", axis=0) - 0.5) / n
    guesses = np.zeros((n + 1, values.shape[1]))
    for learned, tried in _splits(folds):
        model = Ridge(_RIDGE_PENALTY).fit(features[learned], middles[learned])
        guesses[tried] += model.predict(features[tried]).reshape(tried.sum(), -1)
    guesses[-1] = (guesses[-1] / _FOLDS).clip(guesses[:-1].min(0), guesses[:-1].max(0))
    for guess, truth in zip(guesses.T, quantiles.T, strict=True):
        near = np.argsort(abs(guess[:-1] - guess[-1]))[: max(int(_ALIKE * n), 30)]
        draws = (truth[near] + guess[-1] - guess[near]).clip(0, 1)
        # Silverman's rule, with the kernel reflected at both ends.
        width = max(0.9 * draws.std() * len(draws) ** -0.2, 0.005)
        mirrored = np.concatenate([draws, -draws, 2 - draws])
        below = ndtr((QUANTILES[:, None] - mirrored) / width).sum(axis=1)
        yield (below - below[0]) / (below[-1] - below[0])
