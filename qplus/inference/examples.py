"""Simulating the examples that a posterior learns from."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import astropy.units as u
import numpy as np

from qplus.cluster.cluster import Cluster
from qplus.core.arguments import as_seed
from qplus.core.errors import QPlusError
from qplus.core.fingerprints import fingerprint
from qplus.core.plugins import Plugin, sources
from qplus.geometry import Floats, kernels
from qplus.geometry.pruning import prune_points
from qplus.geometry.shape import Shape
from qplus.inference.features import Features, Pruned, features_of, measure_features
from qplus.inference.network import Float32
from qplus.inference.prior import (
    FEWEST_SYSTEMS,
    Draw,
    Prior,
    Truth,
    as_plain,
    draw_catalog,
    draw_truth,
)
from qplus.io.atomic import atomic_path
from qplus.measures.running import run_measures
from qplus.parallel.checkpoint import open_checkpoint
from qplus.parallel.engine import Engine, killed_its_worker
from qplus.parallel.progress import progress_bar

#: By choice: a file of 1 MB. Each batch has its own stream, so the shipped model
#: depends on this.
BATCH = 500
# A round estimate of how many repay the loading of the compiled kernels.
_MANY = 10_000


class Examples(NamedTuple):
    """A row for each simulated catalog."""

    truths: Float32
    features: Float32
    #: The names and widths of the groups of features, in order.
    layout: dict[str, int]


def simulate_examples(
    count: int,
    prior: Prior,
    measures: Sequence[Plugin],
    seed: int,
    engine: Engine,
    *,
    folder: Path,
    progress: bool | None,
) -> Examples:
    """Return examples in whole batches, keeping each in the folder as it finishes."""
    numbers = range(-(-count // BATCH))
    is_tuned = count >= _MANY
    identity: dict[str, Any] = {
        "prior": as_plain(prior),
        "measures": sources(measures),
        "plugin_options": fingerprint(measures),
        "seed": seed,
        "compiled kernels": is_tuned,
    }
    simulate = partial(_batch, prior=prior, measures=measures, seed=seed)
    with open_checkpoint(folder / "batches.jsonl", identity) as saved:
        done = saved.finished
        kept = done.keys() & {path.stem for path in folder.glob("*.npy")}
        left = {str(number): number for number in numbers if str(number) not in kept}
        total, start = len(numbers) * BATCH, (len(numbers) - len(left)) * BATCH
        with progress_bar(total, done=start, show=progress) as advance:
            choice: kernels.Choice = "tuned" if is_tuned else "by size"
            results = engine.run(simulate, left, choice, if_fatal=_fatal)
            for key, (rows, layout) in results:
                with atomic_path(folder / f"{key}.npy", overwrite=True) as scratch:
                    np.save(scratch, rows)
                done[key] = layout
                saved.add(key, layout)
                advance(BATCH)
    if len({json.dumps(done[str(number)]) for number in numbers}) > 1:
        raise QPlusError("The measures must give the same names for every cluster.")
    rows = np.concatenate([np.load(folder / f"{number}.npy") for number in numbers])
    truths, features = np.hsplit(rows, [len(Truth._fields)])
    return Examples(truths, features, done["0"])


def _fatal(key: str) -> NoReturn:
    first = int(key) * BATCH
    raise killed_its_worker(f"The batch of simulations {first + 1} to {first + BATCH}")


def _batch(
    number: int, *, prior: Prior, measures: Sequence[Plugin], seed: int
) -> tuple[Float32, dict[str, int]]:
    rng = np.random.default_rng([seed, number])
    rows: list[Floats] = []
    while len(rows) < BATCH:
        truth = draw_truth(prior, rng)
        # Rich clusters are slow, and easy to learn, so most are skipped. The network
        # sees the number of stars, so that leaves its posterior all but unchanged.
        # The two numbers are a choice, with which the shipped model was trained.
        if rng.random() > (1 + truth.expected_stars / 400) ** -0.85:
            continue
        if features := _features(draw_catalog(truth, rng), measures, rng):
            rows.append(np.concatenate([truth, *features.values()]))
            layout = {name: len(values) for name, values in features.items()}
    if len({len(row) for row in rows}) > 1:
        raise QPlusError("The measures must give the same names for every cluster.")
    return np.array(rows, dtype=np.float32), layout


def _features(
    draw: Draw, measures: Sequence[Plugin], rng: np.random.Generator
) -> Features | None:
    """Do to bare arrays what an analysis does to a Cluster, in far less time."""
    points, tally = draw.stars.value, None
    if draw.chance and len(points) >= FEWEST_SYSTEMS:
        threshold, tuned = draw.threshold.value, kernels.is_tuned(len(points))
        merged, allowed = prune_points(points, threshold, draw.chance, rng, tuned=tuned)
        merges = len(points) - len(merged.points)
        tally = merged.pairs_found, merged.pairs_left, allowed, merges, points.shape[1]
        points = merged.points
    if len(points) < FEWEST_SYSTEMS:
        return None
    points = np.ascontiguousarray(points[:, :2])
    shape = Shape(points)
    pruned = tally and Pruned(draw.threshold.value / shape.radii.max(), *tally)
    features = features_of(shape, pruned)
    if measures:
        found = run_measures(Cluster(points << u.pc), measures, as_seed(rng))
        features |= measure_features(found.values)
    return features
