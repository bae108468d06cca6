"""Fitting the network by minibatch gradient descent with AdamW, resumably.

For each weight w with gradient g, step t does (Kingma & Ba 2015; Loshchilov & Hutter
2019)

    m += (1 - beta_1) (g - m)
    v += (1 - beta_2) (g^2 - v)
    w -= rate (sqrt(1 - beta_2^t) m / (sqrt(v) + epsilon) + decay w)

The learning rate rises linearly from 0, which stands in for Adam's correction of the
bias in m, and then falls linearly to 0.
"""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np

from qplus.geometry import Indices
from qplus.inference.network import Float32, Weights, forward
from qplus.io.atomic import atomic_path
from qplus.parallel.progress import progress_bar

#: From the rows of a minibatch to its inputs, and to a function from the network's
#: outputs to the gradient of the loss.
Minibatch: TypeAlias = Callable[
    [Indices, np.random.Generator], tuple[Float32, Callable[[Float32], Float32]]
]

# Our choices, from the scores of held-out examples.
_LEARNING_RATE = 1.5e-3
_WARM_UP_STEPS = 200
_BETA_1, _BETA_2 = 0.9, 0.99
# The time scale of the weight decay, which holds back overfitting.
_DECAY_EPOCHS = 3


def fit(
    weights: Weights,
    minibatch: Minibatch,
    n: int,
    *,
    epochs: int,
    seed: int,
    state: Path,
    progress: bool | None,
) -> Weights:
    """Fit the weights to n examples, saving to ``state`` after each epoch."""
    size = int(np.clip(n // 200, 32, 768))
    steps = n // size
    decay = 1 / (_LEARNING_RATE * steps * _DECAY_EPOCHS)

    means, squares = ([np.zeros_like(w) for w in weights] for _ in range(2))
    arrays = [*weights, *means, *squares]
    done = _restore(state, arrays)
    with progress_bar(epochs * n, done=done * n, show=progress) as advance:
        for epoch in range(done, epochs):
            rng = np.random.default_rng([seed, epoch, 1])
            batches = rng.permutation(n)[: steps * size].reshape(steps, size)
            for step, rows in enumerate(batches, start=epoch * steps + 1):
                inputs, gradient_at = minibatch(rows, rng)
                outputs, backward = forward(weights, inputs)
                gradient = gradient_at(outputs) / np.float32(size)
                rate = _LEARNING_RATE * min(
                    step / _WARM_UP_STEPS, 1 - step / (epochs * steps)
                )
                for parts in zip(
                    weights, backward(gradient), means, squares, strict=True
                ):
                    _adamw_step(*parts, rate * (1 - _BETA_2**step) ** 0.5, rate * decay)
            with atomic_path(state, overwrite=True) as scratch:
                np.savez(scratch, *arrays, epochs=epoch + 1)
            advance(n)
    return weights


def _adamw_step(
    weight: Float32,
    gradient: Float32,
    mean: Float32,
    square: Float32,
    rate: float,
    decay: float,
) -> None:
    mean += (1 - _BETA_1) * (gradient - mean)
    square += (1 - _BETA_2) * (gradient * gradient - square)
    weight -= rate * mean / (np.sqrt(square) + 1e-8) + decay * weight


def _restore(state: Path, arrays: Weights) -> int:
    """Fill the arrays from an earlier run, and return the epochs that it finished."""
    if not state.exists():
        return 0
    with np.load(state) as saved:
        for index, array in enumerate(arrays):
            array[...] = saved[f"arr_{index}"]
        return int(saved["epochs"])
