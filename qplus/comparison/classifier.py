"""Which candidate a catalog is most like, by classifiers that learn from twins."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression, RidgeClassifier

from qplus.comparison.folds import held_out
from qplus.comparison.regression import kernel_features
from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32

# The L2 penalties, chosen on twins. A strong one keeps the answer steady between seeds.
_LOGISTIC_PENALTY, _KERNEL_PENALTY = 2500, 0.05
# scikit-learn 1.10 replaced C by its inverse.
_STRENGTH = (
    {"alpha": _LOGISTIC_PENALTY}
    if "alpha" in LogisticRegression().get_params()
    else {"C": 1 / _LOGISTIC_PENALTY}
)
# With this many twins as landmarks, the kernel does about as well as with them all.
_LANDMARKS, _GAMMA = 800, 0.5
# Twins that are told apart perfectly would otherwise make a weight grow without end.
_MOST_WEIGHT = 5


def log_probabilities(
    weighted: Float32,
    scores: Float32,
    labels: Indices,
    folds: Indices,
    rng: np.random.Generator,
) -> Floats:
    r"""Return each row's log probability of each candidate. The catalog's row is last.

    A classifier that is trained on equal numbers of simulations approximates the
    posterior probability of each candidate *k* (Pudlo et al. 2016). There are two here.
    A logistic regression on the ``weighted`` summaries suits the built-in families.
    Kernel ridge regression on their standard ``scores``, finds the finer ways in which
    snapshots differ. Their outputs *a* and *b* are stacked (Wolpert 1992),

    .. math:: P(k \mid x) \propto \exp[w_a a_k(x) + w_b b_k(x)]

    with the weights that best predict held-out twins, which also calibrates *P*.
    """
    if not labels.any():
        return np.zeros((len(labels) + 1, 1))
    kernel = kernel_features(scores[:-1], _GAMMA, _LANDMARKS, rng)
    # A fold can hold much of a pool of few runs, so the classes are weighted.
    balanced = {"class_weight": "balanced"}
    classifiers = [
        (
            LogisticRegression(**_STRENGTH, **balanced, max_iter=1000, tol=1e-3),
            weighted,
        ),
        (RidgeClassifier(_KERNEL_PENALTY, **balanced), kernel(scores)),
    ]
    outputs = np.stack(
        [held_out(partial(_outputs, *each, labels), folds) for each in classifiers], -1
    )
    # The candidates start equal, however many twins each has.
    twins, shares = np.arange(len(labels)), 1 / np.bincount(labels)[labels]

    def cross_entropy(weights: Floats) -> float:
        logs = log_softmax(outputs @ weights, axis=1)[twins, labels]
        return -float(np.average(logs, weights=shares))

    best = minimize(cross_entropy, [1, 1], bounds=[(0, _MOST_WEIGHT)] * 2, tol=1e-6)
    return log_softmax(outputs @ best.x, axis=1)


def _outputs(
    model: Any, features: Float32, labels: Indices, training: Indices, tested: Indices
) -> Floats:
    model.fit(features[training], labels[training])
    outputs = model.decision_function(features[tested])
    return np.c_[-outputs, outputs] if outputs.ndim == 1 else outputs
