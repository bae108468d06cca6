"""A residual network of gated blocks, in numpy, and its gradient.

scikit-learn's networks have one kind of output; this one has a distribution for each
parameter. Its weights are a list: a matrix and a bias for each layer in turn.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Float32: TypeAlias = NDArray[np.float32]
Weights: TypeAlias = list[Float32]

# Our choice. Clipping keeps one wild feature from swamping the rest.
_MOST_SIGMAS = 10


@dataclass(frozen=True, eq=False)
class Network:
    """Weights, and the scales of the features that they were trained on."""

    center: Float32
    scale: Float32
    weights: Weights

    @classmethod
    def unpacked(cls, arrays: Any) -> Self:
        """Undo `packed`."""
        count = sum(name.startswith("weight_") for name in arrays)
        weights = [arrays[f"weight_{i}"].astype(np.float32) for i in range(count)]
        return cls(arrays["center"], arrays["scale"], weights)

    def packed(self) -> dict[str, Any]:
        """Return the arrays to store."""
        weights = {f"weight_{i}": w for i, w in enumerate(rounded(self.weights))}
        return {"center": self.center, "scale": self.scale, **weights}

    def standardized(self, features: Float32) -> Float32:
        """Return the features in standard deviations from their mean."""
        return ((features - self.center) / self.scale).clip(-_MOST_SIGMAS, _MOST_SIGMAS)

    def outputs(self, features: Float32, conditioning: Float32) -> Float32:
        """Return a row of outputs for each row of features."""
        inputs = np.hstack([self.standardized(features), conditioning])
        # An earlier format takes fewer facts.
        return forward(self.weights, inputs[:, : len(self.weights[0])])[0]


def rounded(weights: Weights) -> list[Any]:
    """Return the weights as stored. The first take small differences of features."""
    return [weights[0], *(w.astype(np.float16) for w in weights[1:])]


def initial_weights(
    inputs: int, width: int, blocks: int, outputs: int, rng: np.random.Generator
) -> Weights:
    """Return a network whose blocks, and whose outputs, start at zero."""
    # Each layer's inputs and outputs, and the spread of its outputs at first.
    block = [(width, 2 * width, 1), (width, width, 0)]
    weights: Weights = []
    for before, after, gain in [
        (inputs, width, 1),
        *blocks * block,
        (width, outputs, 0),
    ]:
        matrix = rng.normal(0, gain * before**-0.5, (before, after))
        weights += [matrix.astype(np.float32), np.zeros(after, np.float32)]
    return weights


def forward(
    weights: Sequence[Float32], inputs: Float32
) -> tuple[Float32, Callable[[Float32], Weights]]:
    """Return the outputs, and a function from their gradient to the weights'."""
    matrices, biases = weights[::2], weights[1::2]
    blocks = range(1, len(matrices) - 1, 2)
    seen, kept = [inputs], {}
    state = inputs @ matrices[0] + biases[0]
    for layer in blocks:
        # Unscaled, products of products would overflow for an unusual cluster.
        shrink = (_row_means(state, state) + 0.5) ** -0.5
        scaled = state * shrink
        both, width = scaled @ matrices[layer] + biases[layer], state.shape[1]
        gate, value = both[:, :width], both[:, width:]
        kept[layer] = shrink, np.maximum(gate, 0), value
        seen += [scaled, kept[layer][1] * value]
        state = state + seen[-1] @ matrices[layer + 1] + biases[layer + 1]
    seen.append(state)

    def backward(gradient: Float32) -> Weights:
        gradients = [gradient]
        of_state = gradient @ matrices[-1].T
        for layer in reversed(blocks):
            (shrink, gate, value), scaled = kept[layer], seen[layer]
            of_product = of_state @ matrices[layer + 1].T
            of_factors = np.hstack([of_product * value * (gate > 0), of_product * gate])
            gradients += [of_state, of_factors]
            of_scaled = of_factors @ matrices[layer].T
            of_scaled -= scaled * _row_means(of_scaled, scaled)
            of_state = of_state + of_scaled * shrink
        gradients.append(of_state)
        pairs = zip(seen, reversed(gradients), strict=True)
        return [part for x, s in pairs for part in (x.T @ s, s.sum(axis=0))]

    return state @ matrices[-1] + biases[-1], backward


def softmax(logits: Float32) -> Float32:
    """Return probabilities along the last axis."""
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def _row_means(first: Float32, second: Float32) -> Float32:
    return np.einsum("ij,ij->i", first, second)[:, None] / first.shape[1]
