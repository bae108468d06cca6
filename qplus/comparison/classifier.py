"""Which candidate a catalog is most like, by a classifier that learns from its twins."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression

from qplus.comparison.folds import held_out
from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32

# Chosen on twins. It is strong, which keeps the answer steady from seed to seed.
_PENALTY = 2500
# scikit-learn 1.10 replaced C by its inverse.
_STRENGTH = (
    {"alpha": _PENALTY}
    if "alpha" in LogisticRegression().get_params()
    else {"C": 1 / _PENALTY}
)


def log_probabilities(features: Float32, labels: Indices, folds: Indices) -> Floats:
    r"""Return each row's log probability of each candidate. The catalog's row is last.

    A classifier that is trained on equal numbers of simulations approximates the
    posterior probability of each model (Pudlo et al. 2016). This one is a multinomial
    logistic regression with an L2 penalty:

    .. math:: P(k \mid x) \propto \exp[(w_k \cdot x + b_k) / T]

    The temperature *T* is that which best predicts held-out twins (Guo et al. 2017).
    """
    if not labels.any():
        return np.zeros((len(features), 1))

    def predict(training: Indices, tested: Indices) -> Floats:
        # A fold can hold much of a pool of few runs, so the classes are weighted.
        model = LogisticRegression(
            **_STRENGTH, class_weight="balanced", max_iter=1000, tol=1e-3
        )
        model.fit(features[training], labels[training])
        scores = model.decision_function(features[tested])
        return np.c_[0 * scores, scores] if scores.ndim == 1 else scores

    scores, twins = held_out(predict, folds), np.arange(len(labels))

    def cross_entropy(inverse_temperature: float) -> float:
        return -log_softmax(inverse_temperature * scores, axis=1)[twins, labels].mean()

    best = minimize_scalar(cross_entropy, bounds=(0, 5), options={"xatol": 0.01})
    return log_softmax(best.x * scores, axis=1)
