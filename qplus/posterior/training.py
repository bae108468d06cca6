"""From a prior to a trained model, by neural posterior estimation.

The network's q(theta | x) is fitted to simulated pairs of parameters and features by
minimizing the mean of -log q(theta | x). The minimum is at the true posterior
(Papamakarios & Murray 2016). A cross-entropy over the families is added to that loss.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from scipy.optimize import minimize_scalar
from sklearn.decomposition import PCA

from qplus.core.plugins import Plugin, sources
from qplus.core.version import __version__
from qplus.geometry import Floats, Indices
from qplus.inference.fitting import Minibatch, fit
from qplus.inference.network import Float32, Network, initial_weights, rounded
from qplus.parallel.engine import Engine
from qplus.posterior.examples import (
    RIVAL_SHARES,
    RIVALS,
    SKIPPED_FROM,
    Examples,
    simulate_examples,
)
from qplus.posterior.heads import (
    CONDITIONING_WIDTH,
    Heads,
    no_conditioning,
    random_conditioning,
)
from qplus.posterior.model import Model, rival_log_odds
from qplus.posterior.prior import Prior, Truth, as_plain
from qplus.posterior.typicality import Reference

# Our caps on time and on the size of the file.
_MOST_HELD_OUT = 10_000
_MOST_FOR_SCALES = 100_000
_MOST_REFERENCE = 24_000
# With many fewer, no p-value could be small.
_FEWEST_REFERENCE = 1000
# Our choice, from small runs.
_BLOCKS = 6
# Our choices: the powers of its richness by which a cluster's weight in the loss falls,
# and its chance to be a reference fractal.
_TILT_OF_LOSS, _TILT_OF_REFERENCE = 0.65, 0.4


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
    rng = np.random.default_rng(seed)
    held_out, reference_rows, training = _split(examples, rng)
    features = examples.features
    sample = features[training[:_MOST_FOR_SCALES]]
    center, scale = sample.mean(axis=0, dtype=float), sample.std(axis=0, dtype=float)
    network = Network(center.astype(np.float32), scale.astype(np.float32) + 1e-6, [])
    whitening = _half_whitening(network.standardized(sample))
    inputs = network.standardized(features[training]) @ whitening
    heads = Heads(prior)
    shape = inputs.shape[1] + CONDITIONING_WIDTH, width, _BLOCKS
    # The folder may hold a fit to other examples, whose checkpoint was deleted.
    which = joblib.hash([center, scale])[:12]
    weights = fit(
        initial_weights(*shape, heads.width + 1 + len(RIVALS), rng),
        _minibatches(prior, inputs, examples, training),
        len(inputs),
        epochs=epochs,
        seed=seed,
        state=folder / f"fit-{len(features)}-{width}-{epochs}-{which}.npz",
        progress=progress,
    )
    weights[0][: len(whitening)] = whitening @ weights[0][: len(whitening)]
    # The rivals are the rarer in training, and start equal with the box in use.
    weights[-1][-len(RIVALS) :] -= np.log(RIVAL_SHARES)
    sharpness = _inverse_temperature(
        replace(network, weights=weights), prior, examples, held_out
    )
    for last in weights[-2:]:
        last[..., : heads.width] *= sharpness
    network = replace(network, weights=[w.astype(np.float32) for w in rounded(weights)])

    meta = {
        "prior": as_plain(prior),
        "measures": sources(measures),
        "rivals": [rival.name for rival in RIVALS],
        "simulations": len(features),
        "width": width,
        "epochs": epochs,
        "seed": seed,
        "sharpness": round(sharpness, 2),
        "qplus_version": __version__,
        "held_out": _scores(
            network, prior, examples.truths[held_out], features[held_out]
        ),
        "features": examples.layout,
    }
    model = Model(network, Reference(*np.empty((4, 0), np.float32)), meta)
    coordinates, traits, logits, _ = model.describe(features[reference_rows])
    reference = Reference.of(coordinates, traits, rival_log_odds(logits))
    return replace(model, reference=reference)


def _split(examples: Examples, rng: np.random.Generator) -> list[Indices]:
    """Return the rows of the held-out, the reference and the training sets.

    The network is too sure of the fractals that it was trained on, so the first two are
    kept out of training. Only a small run trains on some of its reference too.
    """
    boxes = np.flatnonzero(examples.families == 0)
    held_out, others = np.split(boxes, [min(_MOST_HELD_OUT, len(boxes) // 10)])
    chances = _importance(examples, _TILT_OF_REFERENCE)[others]
    set_aside = min(_MOST_REFERENCE, len(boxes) // 10)
    count = max(set_aside, min(_FEWEST_REFERENCE, len(others)))
    reference_rows = rng.choice(others, count, replace=False, p=chances / chances.sum())
    every = np.arange(len(examples.families))
    training = np.setdiff1d(every, np.r_[held_out, reference_rows[:set_aside]])
    return [held_out, reference_rows, training]


def _importance(examples: Examples, tilt: float) -> Floats:
    """Return importance weights that restore the prior, times richness^-tilt.

    A factor that depends only on the features cancels from p(theta | x).
    """
    stars = np.exp(examples.features[:, 1].astype(float))
    return examples.weights * (1 + stars / SKIPPED_FROM) ** -tilt


def _minibatches(
    prior: Prior, inputs: Float32, examples: Examples, training: Indices
) -> Minibatch:
    heads, truths = Heads(prior), examples.truths[training]
    bins, flaws = heads.bins(truths), truths[:, -2:]
    families, is_screened = examples.families[training], examples.is_screened[training]
    importance = _importance(examples, _TILT_OF_LOSS)[training, None].astype(np.float32)

    def minibatch(rows: Indices, rng: np.random.Generator) -> tuple[Float32, Any]:
        known = random_conditioning(prior, flaws[rows], is_screened[rows], rng)
        return (
            np.hstack([inputs[rows], known]),
            lambda outputs: (
                heads.gradient(outputs, bins[rows], families[rows]) * importance[rows]
            ),
        )

    return minibatch


def _half_whitening(features: Float32) -> Float32:
    """Return V (variances + 0.1)^(-1/4) V^T. Full ZCA whitening amplifies noise."""
    components = PCA(svd_solver="full").fit(features[: 50 * features.shape[1]])
    variances = components.explained_variance_
    gains = (variances + 0.1) ** -0.25
    gains /= np.sqrt(np.mean(variances * gains**2))
    matrix = components.components_.T * gains @ components.components_
    return matrix.astype(np.float32)


def _inverse_temperature(
    network: Network, prior: Prior, examples: Examples, held_out: Indices
) -> float:
    """Return the power of the posteriors that best suits examples that are new to it.

    A network is too sure of those, by as much as it overfits the others. This is
    temperature scaling (Guo et al. 2017), and it never narrows a posterior.
    """
    heads, truths = Heads(prior), examples.truths[held_out]
    features = examples.features[held_out]
    importance = _importance(examples, _TILT_OF_LOSS)[held_out]
    outputs = network.outputs(features, no_conditioning(prior, len(held_out)))

    def loss(power: float) -> float:
        gains = heads.gains(np.float32(power) * outputs, truths)
        return -importance @ np.log(gains).sum(axis=1)

    return float(minimize_scalar(loss, bounds=(0.5, 1), options={"xatol": 0.005}).x)


def _scores(
    network: Network, prior: Prior, truths: Float32, features: Float32
) -> dict[str, Any]:
    """Return the RMS errors, and the bits gained over the prior, of D, L and 1/C."""
    heads = Heads(prior)
    outputs = network.outputs(features, no_conditioning(prior, len(features)))
    means = heads.means(heads.probabilities(outputs))
    errors = np.sqrt(np.mean((means - truths) ** 2, axis=0))
    gains = np.log2(heads.gains(outputs, truths)[:, :3])
    return {
        "count": len(truths),
        "rms": dict(zip(Truth._fields[:3], errors.round(4).tolist(), strict=False)),
        "bits": round(float(gains.sum(axis=1).mean()), 3),
    }
