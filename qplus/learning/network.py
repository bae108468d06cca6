"""A residual network in numpy, and its gradient.

scikit-learn's networks have one kind of output; this one has a distribution for each
parameter. Its weights are a list: a matrix and a bias for each layer in turn.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Singles: TypeAlias = NDArray[np.float32]
Weights: TypeAlias = list[Singles]


def initial_weights(
    inputs: int, width: int, blocks: int, outputs: int, rng: np.random.Generator
) -> Weights:
    """Return a network whose blocks, and whose outputs, start at zero."""
    sizes = [inputs, *[width] * (2 * blocks + 1), outputs]
    weights: Weights = []
    for layer, (before, after) in enumerate(itertools.pairwise(sizes)):
        is_silent = layer == len(sizes) - 2 or (layer > 0 and layer % 2 == 0)
        matrix = rng.normal(0, 0 if is_silent else before**-0.5, (before, after))
        weights += [matrix.astype(np.float32), np.zeros(after, np.float32)]
    return weights


def forward(
    weights: Sequence[Singles], inputs: Singles
) -> tuple[Singles, Callable[[Singles], Weights]]:
    """Return the outputs, and a function from their gradient to the weights'."""
    matrices, biases = weights[::2], weights[1::2]
    seen = [inputs]
    state = inputs @ matrices[0] + biases[0]
    for layer in range(1, len(matrices) - 1, 2):
        hidden = np.maximum(state @ matrices[layer] + biases[layer], 0)
        seen += [state, hidden]
        state = state + hidden @ matrices[layer + 1] + biases[layer + 1]
    seen.append(state)

    def backward(slope: Singles) -> Weights:
        slopes = [slope]
        of_state = slope @ matrices[-1].T
        for layer in reversed(range(1, len(matrices) - 1, 2)):
            of_hidden = (of_state @ matrices[layer + 1].T) * (seen[layer + 1] > 0)
            slopes += [of_state, of_hidden]
            of_state = of_state + of_hidden @ matrices[layer].T
        slopes.append(of_state)
        pairs = zip(seen, reversed(slopes), strict=True)
        return [part for x, s in pairs for part in (x.T @ s, s.sum(axis=0))]

    return state @ matrices[-1] + biases[-1], backward


def softmax(logits: Singles) -> Singles:
    """Return probabilities along the last axis."""
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)
