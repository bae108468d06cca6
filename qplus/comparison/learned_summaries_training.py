"""Training the network of the learned summaries.

    python -m qplus.comparison.learned_summaries_training WORK

The folder WORK keeps what is done, so that a stopped run resumes.
"""

import math
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NoReturn

import numpy as np

from qplus.comparison.learned_summaries import FORMAT_VERSION, SHIPPED, with_context
from qplus.comparison.reduction import POSITIONS
from qplus.comparison.twins import make_twins
from qplus.core.plugins import UNREGISTERED, Plugin
from qplus.geometry import Indices
from qplus.geometry.outline import Outline
from qplus.inference.fitting import fit
from qplus.inference.network import Float32, Network, initial_weights, softmax
from qplus.io.atomic import atomic_path
from qplus.models import surveys
from qplus.models.families import Box, Brownian, Clumps, Smooth
from qplus.models.sampling import UnreachableError
from qplus.models.twins import Observation
from qplus.parallel.engine import Engine, killed_its_worker

_FAMILIES = [Box(), Brownian(), Clumps(), Smooth()]
_PARAMETERS = [name for family in _FAMILIES for name in family.prior]
# The shipped network's: about 400,000 twins.
_BATCHES, _CATALOGS_PER_BATCH, _TWINS_PER_FAMILY = 170, 100, 6
_WIDTH, _BLOCKS, _EPOCHS = 128, 3, 16
_COUNTS, _THRESHOLDS = (25, 2000), (3e-4, 0.15)


def train(work: Path, path: Path, engine: Engine, batches: int = _BATCHES) -> None:
    """Simulate, fit, and write the network."""
    work.mkdir(exist_ok=True)
    files = {work / f"{number}.npy": number for number in range(batches)}
    done = {file: np.load(file) for file in files if file.exists()}
    found = engine.gather(
        _batch, files, "tuned", if_fatal=_fatal, done=done, save=_save
    )
    rows = np.concatenate([*found.values()])
    families, truths, inputs = np.hsplit(rows, np.cumsum([4, len(_PARAMETERS)]))
    truths = (truths - np.nanmean(truths, axis=0)) / np.nanstd(truths, axis=0)

    outputs, rng = len(_FAMILIES) + len(_PARAMETERS), np.random.default_rng(0)
    weights = initial_weights(inputs.shape[1], _WIDTH, _BLOCKS, outputs, rng)
    network = Network(inputs.mean(axis=0), inputs.std(axis=0) + 1e-6, weights)
    inputs = network.standardized(inputs)

    def minibatch(rows: Indices, _: object) -> tuple[Float32, Callable[..., Float32]]:
        return inputs[rows], partial(_gradient, families[rows], truths[rows])

    state = work / f"weights of {batches}.npz"
    fit(
        weights,
        minibatch,
        len(inputs),
        epochs=_EPOCHS,
        seed=0,
        state=state,
        progress=None,
    )
    with atomic_path(path, overwrite=True) as scratch, scratch.open("wb") as stream:
        np.savez(stream, format_version=FORMAT_VERSION, **network.packed())


def _save(file: Path, rows: Float32) -> None:
    with atomic_path(file, overwrite=True) as scratch:
        np.save(scratch, rows)


def _gradient(families: Float32, truths: Float32, outputs: Float32) -> Float32:
    """Return that of the cross-entropy, and of the errors in the parameters."""
    logits, guesses = np.hsplit(outputs, [len(_FAMILIES)])
    return np.hstack([softmax(logits) - families, np.nan_to_num(guesses - truths)])


def _batch(number: int) -> Float32:
    rng = np.random.default_rng([number, 2])
    parts = []
    for _ in range(_CATALOGS_PER_BATCH):
        observation = _random_observation(rng)
        with suppress(UnreachableError):
            parts += [_rows(k, observation, rng) for k in range(len(_FAMILIES))]
    return np.concatenate(parts, dtype=np.float32)


def _rows(index: int, observation: Observation, rng: np.random.Generator) -> Float32:
    family = _FAMILIES[index]
    plugin = Plugin("family", family.name, UNREGISTERED, family)
    twins = make_twins(plugin, observation, _TWINS_PER_FAMILY, rng)
    truths = np.full((_TWINS_PER_FAMILY, len(_PARAMETERS)), np.nan)
    for name, values in zip(family.prior, twins.parameters.T, strict=False):
        truths[:, _PARAMETERS.index(name)] = family.prior[name].cdf(values)
    labels = np.eye(len(_FAMILIES))[[index] * _TWINS_PER_FAMILY]
    inputs = with_context(twins.summaries[POSITIONS], observation)
    return np.hstack([labels, truths, inputs])


def _random_observation(rng: np.random.Generator) -> Observation:
    """Draw a catalog's circumstances, in the proportions that we guess users have."""
    count, threshold = np.exp(rng.uniform(*np.log([_COUNTS, _THRESHOLDS]).T))
    angle = math.pi / 4 * math.sqrt(rng.uniform(0.2, 1))
    rectangle = Outline(
        False, np.zeros(2), np.array([math.cos(angle), math.sin(angle)])
    )
    screen = rng.choice(3, p=[0.65, 0.25, 0.1])
    low, high = np.sort(rng.uniform(0, 0.6, 2))
    contamination = [(0, 0.5), (0, 0), (low, high)][rng.choice(3, p=[0.6, 0.3, 0.1])]
    pruning = rng.choice(3, p=[0.5, 0.35, 0.15])
    return Observation(
        count=round(count),
        crops=(
            None,
            None,
            Outline(True, np.zeros(2), 1),
            surveys.FIELD if screen else rectangle,
        ),
        shares=(surveys.mosaic, surveys.dust)[screen - 1](rng) if screen else None,
        contamination=contamination,
        companions=(0, 0.45 * rng.random() ** 4),
        widest=(0.3 * threshold, 1.5 * threshold) if pruning else Observation.widest,
        pruning=(threshold, "formula" if pruning == 1 else "none") if pruning else None,
    )


def _fatal(file: Path) -> NoReturn:
    raise killed_its_worker(f"Batch {file.stem}")


if __name__ == "__main__":
    # Workers find the functions by this module's own name, not as __main__.
    from qplus.comparison import learned_summaries_training

    learned_summaries_training.train(
        Path(sys.argv[1]), SHIPPED, Engine(os.cpu_count() or 1, None)
    )
