"""Telling the network what is known of a catalog, and reading its outputs."""

from itertools import accumulate, pairwise

import numpy as np
from numpy.polynomial.legendre import legvander

from qplus.geometry import Floats, Indices, Mask
from qplus.inference.network import Float32, softmax
from qplus.posterior.prior import Prior, Truth

FLAWS = ("completeness", "contamination")
#: The width of `conditioning`.
CONDITIONING_WIDTH = 9

# Our guesses: how often a user says anything of a catalog; and then how often gives a
# selection, if it hides nothing and if it does.
_TOLD, _SELECTION_GIVEN = 0.45, np.array([0.05, 0.5])
# Our choice: bins about 0.01 wide in D and 1/C, finer than any posterior of the prior.
_BINS = {"D": 170, "inv_C": 70, "completeness": 14, "contamination": 10}
# A log density is a polynomial with terms of about these sizes. That learns far faster
# than a free value for each bin, and is smooth.
_TERMS: dict[str, list[float]] = {
    "D": [8, 6, 2, 1.5, 1, 1, 1, 1, 1, 1],
    "inv_C": [8, 6, 2, 1.5, 1, 1, 1, 1],
    "completeness": [4, 3, 1, 1, 1, 1],
    "contamination": [4, 3, 1, 1, 1, 1],
}


class Heads:
    """A grid of values for each parameter, and the outputs that weight it."""

    def __init__(self, prior: Prior) -> None:
        self.edges: list[Floats] = []
        self._bases: list[Float32] = []
        for name in Truth._fields:
            low, high = getattr(prior, name)
            if name == "L":
                edges: Floats = np.arange(low - 0.5, high + 1)
                basis: Floats = 3.0 * np.eye(high - low + 1)
            else:
                edges, sizes = np.linspace(low, high, _BINS[name] + 1), _TERMS[name]
                terms = legvander(np.linspace(-1, 1, _BINS[name]), len(sizes))
                basis = np.array(terms[:, 1:] * sizes, dtype=float).T
            self.edges.append(edges)
            self._bases.append(basis.astype(np.float32))
        self.values = [(edges[1:] + edges[:-1]) / 2 for edges in self.edges]
        ends = list(accumulate([0, *map(len, self._bases)]))
        self._columns = [slice(*pair) for pair in pairwise(ends)]
        self.width = ends[-1]

    def probabilities(self, outputs: Float32) -> list[Float32]:
        """Return each parameter's probabilities, a row for each row of outputs."""
        pairs = zip(self._columns, self._bases, strict=True)
        return [softmax(outputs[:, columns] @ basis) for columns, basis in pairs]

    def family_logits(self, outputs: Float32) -> Float32:
        """Return a column for the box fractal and for each rival; or none."""
        return outputs[:, self.width :]

    def means(self, probabilities: list[Float32]) -> Floats:
        """Return a column for each parameter."""
        pairs = zip(probabilities, self.values, strict=True)
        return np.column_stack([weights @ values for weights, values in pairs])

    def bins(self, truths: Float32) -> Indices:
        """Return the bin of each true value."""
        pairs = zip(self.edges, truths.T, strict=True)
        return np.column_stack([e[1:-1].searchsorted(values) for e, values in pairs])

    def chances(self, outputs: Float32, truths: Float32) -> Floats:
        """Return the probability of each truth over that of an even guess."""
        pairs = zip(self.probabilities(outputs), self.bins(truths).T, strict=True)
        chances = [p[np.arange(len(p)), bins] * p.shape[1] for p, bins in pairs]
        return np.maximum(np.column_stack(chances), 1e-9)

    def gradient(self, outputs: Float32, bins: Indices, families: Indices) -> Float32:
        """Return the gradient of minus the log probability of the truth.

        Only family 0, the box fractal, has true bins.
        """
        rows, gradients = np.arange(len(outputs)), []
        for index, excess in enumerate(self.probabilities(outputs)):
            excess[rows, bins[:, index]] -= 1
            gradients.append(excess @ self._bases[index].T * (families == 0)[:, None])
        excess = softmax(self.family_logits(outputs))
        excess[rows, families] -= 1
        return np.hstack([*gradients, excess])


def conditioning(prior: Prior, ranges: Floats, has_selection: Mask) -> Float32:
    """Return inputs for (rows, flaw, 2) ranges that the flaws are known to lie in."""
    limits = np.array([getattr(prior, name) for name in FLAWS])
    scaled = (ranges - limits[:, :1]) / np.diff(limits)
    # The prior has a spike where a flaw is absent, so it matters if an end is there.
    facts = np.c_[scaled[:, 0] > 1 - 1e-6, scaled[:, 1] < 1e-6, has_selection]
    return np.hstack([4 * scaled.reshape(-1, 4) - 2, 2 * facts], dtype=np.float32)


def no_conditioning(prior: Prior, rows: int) -> Float32:
    """Return inputs for flaws that may be anywhere in the prior."""
    ranges = np.tile([getattr(prior, name) for name in FLAWS], (rows, 1, 1))
    return conditioning(prior, ranges, np.zeros(rows, bool))


def random_conditioning(
    prior: Prior, flaws: Float32, is_screened: Mask, rng: np.random.Generator
) -> Float32:
    """Return inputs that tell nothing of the true flaws, or their ranges or values.

    A range is the piece that holds the truth after random cuts. As the cuts ignore the
    truth, it tells no more than that the truth is inside.
    """
    low, high = np.transpose([getattr(prior, name) for name in FLAWS])
    cuts = rng.uniform(low, high, (2, *flaws.shape))
    below = np.where(cuts < flaws, cuts, low).max(axis=0)
    above = np.where(cuts < flaws, high, cuts).min(axis=0)
    is_told = rng.random(len(flaws)) < _TOLD
    kind = rng.integers(3, size=flaws.shape) * is_told[:, None]
    ends = np.choose(kind, [low, below, flaws]), np.choose(kind, [high, above, flaws])
    is_given = rng.random(len(flaws)) < _SELECTION_GIVEN[is_screened.astype(np.intp)]
    return conditioning(prior, np.stack(ends, axis=-1), is_told & is_given)
