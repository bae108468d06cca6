"""From a prior to a trained model."""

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
from qplus.inference.fitting import Lesson, fit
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
_MOST_PEERS = 24_000
# With many fewer, no p-value could be small.
_FEWEST_PEERS = 1000
# Our choice, from small runs.
_BLOCKS = 6
# Our choices: how a cluster's weight fades with richness; and its chance to be a peer.
_FADING, _FADING_OF_PEERS = 0.65, 0.4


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
    scored, peers, learned = _split(examples, rng)
    features = examples.features
    sample = features[learned[:_MOST_FOR_SCALES]]
    center, scale = sample.mean(axis=0, dtype=float), sample.std(axis=0, dtype=float)
    network = Network(center.astype(np.float32), scale.astype(np.float32) + 1e-6, [])
    mixing = _decorrelation(network.standardized(sample))
    inputs = network.standardized(features[learned]) @ mixing
    heads = Heads(prior)
    shape = inputs.shape[1] + CONDITIONING_WIDTH, width, _BLOCKS
    # The folder may hold a fit to other examples, whose checkpoint was deleted.
    which = joblib.hash([center, scale])[:12]
    weights = fit(
        initial_weights(*shape, heads.width + 1 + len(RIVALS), rng),
        _lesson(prior, inputs, examples, learned),
        len(inputs),
        epochs=epochs,
        seed=seed,
        state=folder / f"fit-{len(features)}-{width}-{epochs}-{which}.npz",
        progress=progress,
    )
    weights[0][: len(mixing)] = mixing @ weights[0][: len(mixing)]
    # The rivals are the rarer in training, and start equal with the box in use.
    weights[-1][-len(RIVALS) :] -= np.log(RIVAL_SHARES)
    sharpness = _sharpness(replace(network, weights=weights), prior, examples, scored)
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
        "held_out": _scores(network, prior, examples.truths[scored], features[scored]),
        "features": examples.layout,
    }
    model = Model(network, Reference(*np.empty((4, 0), np.float32)), meta)
    coordinates, traits, logits, _ = model.describe(features[peers])
    reference = Reference.of(coordinates, traits, rival_log_odds(logits))
    return replace(model, reference=reference)


def _split(examples: Examples, rng: np.random.Generator) -> list[Indices]:
    """Return rows of box fractals to score and to keep as peers, and all the rest.

    Neither are learned from, as the network would doubt them less than it does others;
    but a small run cannot spare enough peers.
    """
    boxes = np.flatnonzero(examples.families == 0)
    scored, others = np.split(boxes, [min(_MOST_HELD_OUT, len(boxes) // 10)])
    odds = _importance(examples, _FADING_OF_PEERS)[others]
    spared = min(_MOST_PEERS, len(boxes) // 10)
    count = max(spared, min(_FEWEST_PEERS, len(others)))
    peers = rng.choice(others, count, replace=False, p=odds / odds.sum())
    every = np.arange(len(examples.families))
    return [scored, peers, np.setdiff1d(every, np.r_[scored, peers[:spared]])]


def _importance(examples: Examples, fading: float) -> Floats:
    """Return weights that restore the prior, times this power of the richness.

    A factor that depends only on the features leaves the posterior as it is.
    """
    stars = np.exp(examples.features[:, 1].astype(float))
    return examples.weights * (1 + stars / SKIPPED_FROM) ** -fading


def _lesson(
    prior: Prior, inputs: Float32, examples: Examples, learned: Indices
) -> Lesson:
    heads, truths = Heads(prior), examples.truths[learned]
    bins, flaws = heads.bins(truths), truths[:, -2:]
    families, is_screened = examples.families[learned], examples.is_screened[learned]
    importance = _importance(examples, _FADING)[learned, None].astype(np.float32)

    def lesson(rows: Indices, rng: np.random.Generator) -> tuple[Float32, Any]:
        known = random_conditioning(prior, flaws[rows], is_screened[rows], rng)
        return (
            np.hstack([inputs[rows], known]),
            lambda outputs: (
                heads.gradient(outputs, bins[rows], families[rows]) * importance[rows]
            ),
        )

    return lesson


def _decorrelation(features: Float32) -> Float32:
    """Return a matrix that goes halfway to whitening; all the way amplifies noise."""
    components = PCA(svd_solver="full").fit(features[: 50 * features.shape[1]])
    variances = components.explained_variance_
    gains = (variances + 0.1) ** -0.25
    gains /= np.sqrt(np.mean(variances * gains**2))
    matrix = components.components_.T * gains @ components.components_
    return matrix.astype(np.float32)


def _sharpness(
    network: Network, prior: Prior, examples: Examples, unseen: Indices
) -> float:
    """Return the power of the posteriors that best suits examples that are new to it.

    A network is too sure of those, by as much as it learned the others by rote. This is
    temperature scaling (Guo et al. 2017), and it never narrows a posterior.
    """
    heads, truths = Heads(prior), examples.truths[unseen]
    features, importance = examples.features[unseen], _importance(examples, _FADING)
    outputs = network.outputs(features, no_conditioning(prior, len(unseen)))

    def loss(power: float) -> float:
        chances = heads.chances(np.float32(power) * outputs, truths)
        return -importance[unseen] @ np.log(chances).sum(axis=1)

    return float(minimize_scalar(loss, bounds=(0.5, 1), options={"xatol": 0.005}).x)


def _scores(
    network: Network, prior: Prior, truths: Float32, features: Float32
) -> dict[str, Any]:
    """Return the RMS errors, and the bits gained over the prior, of D, L and 1/C."""
    heads = Heads(prior)
    outputs = network.outputs(features, no_conditioning(prior, len(features)))
    means = heads.means(heads.probabilities(outputs))
    errors = np.sqrt(np.mean((means - truths) ** 2, axis=0))
    gains = np.log2(heads.chances(outputs, truths)[:, :3])
    return {
        "count": len(truths),
        "rms": dict(zip(Truth._fields[:3], errors.round(4).tolist(), strict=False)),
        "bits": round(float(gains.sum(axis=1).mean()), 3),
    }
