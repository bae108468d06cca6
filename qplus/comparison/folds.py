"""Cross-validation by whole runs, so that no twin is judged by a near copy of itself.

An array here has a row for each twin, and then one for the catalog.
"""

from collections.abc import Callable

import numpy as np

from qplus.geometry import Floats, Indices

# More would cost time, and add few twins to learn from.
_FOLDS = 4


def folds_of(runs: Indices) -> Indices:
    """Deal the runs out among the folds, and return each twin's."""
    return np.unique(runs, return_inverse=True)[1] % _FOLDS


def held_out(predict: Callable[[Indices, Indices], Floats], folds: Indices) -> Floats:
    """Predict each twin from the other folds, and the catalog as the mean over folds.

    ``predict`` takes the rows to learn from, and the rows to predict.
    """
    catalog, numbers = len(folds), np.unique(folds)
    tested = [np.r_[np.flatnonzero(folds == fold), catalog] for fold in numbers]
    predictions = [
        predict(np.flatnonzero(folds != fold), rows)
        for fold, rows in zip(numbers, tested, strict=True)
    ]
    found = np.zeros((catalog + 1, *predictions[0].shape[1:]))
    for rows, values in zip(tested, predictions, strict=True):
        found[rows] += values
    found[catalog] /= len(numbers)
    return found
