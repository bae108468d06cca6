"""Fitting the network by AdamW, resumably."""

from pathlib import Path

import numpy as np

from qplus.io.atomic import atomic_path
from qplus.learning.heads import TOLD, Heads, told_at_random
from qplus.learning.network import Singles, Weights, forward, initial_weights
from qplus.learning.prior import Prior
from qplus.progress import progress_bar

_BLOCKS = 6
_RATE = 1.5e-3
_WARM_UP_STEPS = 200
_MOMENTUM, _MEMORY = 0.9, 0.99
# Weight decay forgets in about this many epochs, which keeps it from learning by rote.
_EPOCHS_REMEMBERED = 3


def fit(
    inputs: Singles,
    truths: Singles,
    importance: Singles,
    prior: Prior,
    *,
    width: int,
    epochs: int,
    seed: int,
    state: Path,
    progress: bool,
) -> Weights:
    """Return the weights, keeping the work in the file ``state`` after each epoch."""
    heads, n = Heads(prior), len(inputs)
    bins = heads.bins(truths)
    size = int(np.clip(n // 200, 32, 768))
    steps = n // size
    decay = 1 / (_RATE * steps * _EPOCHS_REMEMBERED)

    rng = np.random.default_rng(seed)
    weights = initial_weights(inputs.shape[1] + TOLD, width, _BLOCKS, heads.width, rng)
    means, squares = ([np.zeros_like(w) for w in weights] for _ in range(2))
    arrays = [*weights, *means, *squares]
    done = _restore(state, arrays)
    with progress_bar(epochs * n, done=done * n, show=progress) as advance:
        for epoch in range(done, epochs):
            rng = np.random.default_rng([seed, epoch, 1])
            batches = rng.permutation(n)[: steps * size].reshape(steps, size)
            for step, rows in enumerate(batches, start=epoch * steps + 1):
                known = told_at_random(prior, truths[rows, -2:], rng)
                outputs, backward = forward(weights, np.hstack([inputs[rows], known]))
                slope = heads.slope(outputs, bins[rows]) * importance[rows, None] / size
                rate = _RATE * min(step / _WARM_UP_STEPS, 1 - step / (epochs * steps))
                for parts in zip(weights, backward(slope), means, squares, strict=True):
                    _descend(*parts, rate * (1 - _MEMORY**step) ** 0.5, rate * decay)
            with atomic_path(state, overwrite=True) as scratch:
                np.savez(scratch, *arrays, epochs=epoch + 1)
            advance(n)
    return weights


def _descend(
    weight: Singles,
    gradient: Singles,
    mean: Singles,
    square: Singles,
    rate: float,
    shrink: float,
) -> None:
    mean += (1 - _MOMENTUM) * (gradient - mean)
    square += (1 - _MEMORY) * (gradient * gradient - square)
    weight -= rate * mean / (np.sqrt(square) + 1e-8) + shrink * weight


def _restore(state: Path, arrays: Weights) -> int:
    """Fill the arrays from an earlier run, and return the epochs that it finished."""
    if not state.exists():
        return 0
    with np.load(state) as saved:
        for index, array in enumerate(arrays):
            array[...] = saved[f"arr_{index}"]
        return int(saved["epochs"])
