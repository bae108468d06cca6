"""From a prior to a trained model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from sklearn.decomposition import PCA

from qplus.core.plugins import Plugin, sources
from qplus.core.version import __version__
from qplus.geometry import Indices
from qplus.inference.examples import Examples, simulate_examples
from qplus.inference.fitting import fit
from qplus.inference.heads import (
    CONDITIONING_WIDTH,
    Heads,
    no_conditioning,
    random_conditioning,
)
from qplus.inference.model import Model, Network, rounded
from qplus.inference.network import Float32, initial_weights
from qplus.inference.prior import Prior, Truth, as_plain
from qplus.inference.typicality import Peers
from qplus.parallel.engine import Engine

# Our caps on time and on the size of the file.
_MOST_HELD_OUT = 10_000
_MOST_FOR_SCALES = 100_000
_MOST_PEERS = 24_000
# Our choice, with which the learning curve in the manual was measured.
_BLOCKS = 6


def train(
    prior: Prior,
    measures: Sequence[Plugin],
    engine: Engine,
    *,
    simulations: int,
    width: int,
    epochs: int,
    seed: int,
    folder: Path,
    progress: bool | None,
) -> Model:
    """Simulate and fit, skipping whatever the folder holds already."""
    examples = simulate_examples(
        simulations, prior, measures, seed, engine, folder=folder, progress=progress
    )
    truths, features, layout = examples
    held = min(_MOST_HELD_OUT, len(truths) // 5)
    sample = features[held:][:_MOST_FOR_SCALES].astype(float)
    center, scale = sample.mean(axis=0), sample.std(axis=0) + 1e-6
    network = Network(center.astype(np.float32), scale.astype(np.float32), [])
    mixing = _decorrelation(network.standardized(features[held:][:_MOST_FOR_SCALES]))
    # Weights that depend only on the features leave the posterior as it is. These make
    # up some of the rich clusters that were skipped.
    richness = 1 + np.exp(features[held:, 1]) / 400
    # The folder may hold a fit to other examples, whose checkpoint was deleted.
    which = joblib.hash([center, scale])[:12]
    inputs = network.standardized(features[held:]) @ mixing
    heads, importance = Heads(prior), (richness**0.3).astype(np.float32)
    bins, flaws = heads.bins(truths[held:]), truths[held:, -2:]

    def lesson(rows: Indices, rng: np.random.Generator) -> tuple[Float32, Any]:
        known = random_conditioning(prior, flaws[rows], rng)
        return (
            np.hstack([inputs[rows], known]),
            lambda outputs: (
                heads.gradient(outputs, bins[rows]) * importance[rows, None]
            ),
        )

    shape = inputs.shape[1] + CONDITIONING_WIDTH, width, _BLOCKS, heads.width
    weights = fit(
        initial_weights(*shape, np.random.default_rng(seed)),
        lesson,
        len(inputs),
        epochs=epochs,
        seed=seed,
        state=folder / f"fit-{len(truths)}-{width}-{epochs}-{which}.npz",
        progress=progress,
    )
    weights[0][: len(mixing)] = mixing @ weights[0][: len(mixing)]
    network = replace(network, weights=[w.astype(np.float32) for w in rounded(weights)])

    meta = {
        "prior": as_plain(prior),
        "measures": sources(measures),
        "simulations": len(truths),
        "width": width,
        "epochs": epochs,
        "seed": seed,
        "qplus_version": __version__,
        "held_out": _scores(network, prior, truths[:held], features[:held]),
        "features": layout,
    }
    return Model(network, _peers(network, prior, examples, seed), meta)


def _decorrelation(features: Float32) -> Float32:
    """Return a matrix that goes halfway to whitening; all the way amplifies noise."""
    components = PCA(svd_solver="full").fit(features[: 50 * features.shape[1]])
    variances = components.explained_variance_
    gains = (variances + 0.1) ** -0.25
    gains /= np.sqrt(np.mean(variances * gains**2))
    matrix = components.components_.T * gains @ components.components_
    return matrix.astype(np.float32)


def _scores(
    network: Network, prior: Prior, truths: Float32, features: Float32
) -> dict[str, Any]:
    """Return the RMS errors, and the bits gained over the prior, of D, L and 1/C."""
    heads = Heads(prior)
    outputs = network.outputs(features, no_conditioning(prior, len(features)))
    errors = np.sqrt(np.mean((heads.means(outputs) - truths) ** 2, axis=0))
    pairs = zip(heads.probabilities(outputs)[:3], heads.bins(truths).T, strict=False)
    gains = [p[np.arange(len(p)), bins] * p.shape[1] for p, bins in pairs]
    return {
        "count": len(truths),
        "rms": dict(zip(Truth._fields[:3], errors.round(4).tolist(), strict=False)),
        "bits": round(float(np.log2(np.maximum(gains, 1e-9)).sum(axis=0).mean()), 3),
    }


def _peers(network: Network, prior: Prior, examples: Examples, seed: int) -> Peers:
    # Favoring rich clusters leaves enough of them to compare with.
    odds = (1 + np.exp(examples.features[:, 0].astype(float)) / 400) ** 0.7
    count = min(_MOST_PEERS, len(odds))
    rng = np.random.default_rng(seed)
    features = examples.features[rng.choice(len(odds), count, False, odds / odds.sum())]
    outputs = network.outputs(features, no_conditioning(prior, count))
    return Peers.of(features, Heads(prior).means(outputs), examples.layout)
