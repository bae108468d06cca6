"""Which candidate a catalog is most like, by classifiers that learn from twins."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression, RidgeClassifier

from qplus.comparison.folds import held_out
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
_LANDMARKS = 800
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
    Kernel ridge regression on their standard ``scores``, with a Gaussian kernel in
    Nyström's approximation (Williams & Seeger 2001), finds the finer ways in which
    snapshots differ. Their outputs *a* and *b* are stacked (Wolpert 1992),

    .. math:: P(k \mid x) \propto \exp[w_a a_k(x) + w_b b_k(x)]

    with the weights that best predict held-out twins, which also calibrates *P*.
    """
    if not labels.any():
        return np.zeros((len(labels) + 1, 1))
    kernel = Nystroem(
        gamma=0.5 / scores.shape[1],
        n_components=min(_LANDMARKS, len(labels)),
        random_state=int(rng.integers(2**32)),
    ).fit(scores[:-1])
    # A fold can hold much of a pool of few runs, so the classes are weighted.
    balanced = {"class_weight": "balanced"}
    classifiers = [
        (
            LogisticRegression(**_STRENGTH, **balanced, max_iter=1000, tol=1e-3),
            weighted,
        ),
        (RidgeClassifier(_KERNEL_PENALTY, **balanced), kernel.transform(scores)),
    ]
    outputs = np.stack(
        [held_out(partial(_outputs, *each, labels), folds) for each in classifiers], -1
    )
    twins = np.arange(len(labels))

    def cross_entropy(weights: Floats) -> float:
        return -float(log_softmax(outputs @ weights, axis=1)[twins, labels].mean())

    best = minimize(cross_entropy, [1, 1], bounds=[(0, _MOST_WEIGHT)] * 2, tol=1e-6)
    return log_softmax(outputs @ best.x, axis=1)


def _outputs(
    model: Any, features: Float32, labels: Indices, training: Indices, tested: Indices
) -> Floats:
    model.fit(features[training], labels[training])
    outputs = model.decision_function(features[tested])
    return np.c_[-outputs, outputs] if outputs.ndim == 1 else outputs
