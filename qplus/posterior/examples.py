"""Simulating the examples that a posterior learns from."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import astropy.units as u
import numpy as np

from qplus.cluster.cluster import Cluster
from qplus.core.arguments import as_seed
from qplus.core.errors import QPlusError
from qplus.core.fingerprints import fingerprint
from qplus.core.plugins import UNREGISTERED, Plugin, sources
from qplus.geometry import Floats, Indices, Mask
from qplus.geometry.pruning import prune_points
from qplus.geometry.shape import Shape
from qplus.inference.network import Float32
from qplus.inference.summaries import Groups
from qplus.io.atomic import atomic_path
from qplus.measures.running import run_measures
from qplus.models.families import Brownian, Clumps, Smooth
from qplus.models.sampling import UnreachableError, draw_twins
from qplus.models.twins import Observation, rms_radius
from qplus.parallel.checkpoint import open_checkpoint
from qplus.parallel.engine import Engine, killed_its_worker
from qplus.parallel.progress import progress_bar
from qplus.posterior.catalogs import Scenario, draw_observation, is_screened
from qplus.posterior.features import Pruned, features_of, measure_features
from qplus.posterior.model import FORMAT_VERSION
from qplus.posterior.prior import FEWEST_SYSTEMS, Prior, Truth, as_plain

#: By choice: a file of 1 MB. Each batch has its own stream, so the shipped model
#: depends on this.
BATCH = 500
RIVALS = [
    Plugin("family", family.name, UNREGISTERED, family)
    for family in (Brownian(), Clumps(), Smooth())
]
#: Our choices: the chance that a box fractal has a twin from each rival. The Brownian
#: family is the hardest to tell from it.
RIVAL_SHARES = (0.2, 0.12, 0.06)
# Rich clusters are slow, and easy to learn. From about this many stars, ever more are
# skipped, and the rest count for more.
SKIPPED_FROM, _SKIPPING = 700, 0.95


class Examples(NamedTuple):
    """A row for each simulated catalog."""

    #: A rival's are those of the box fractal whose twin it is.
    truths: Float32
    #: 0 for a box fractal, and then each of the `RIVALS`.
    families: Indices
    is_screened: Mask
    #: The inverse of the chance that it was not skipped.
    weights: Float32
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
    identity: dict[str, Any] = {
        "prior": as_plain(prior),
        "measures": sources(measures),
        "plugin_options": fingerprint(measures),
        "seed": seed,
        "model format": FORMAT_VERSION,
    }
    simulate = partial(_batch, prior=prior, measures=measures, seed=seed)
    with open_checkpoint(folder / "batches.jsonl", identity) as saved:
        done = saved.finished
        kept = done.keys() & {path.stem for path in folder.glob("*.npy")}
        left = {str(number): number for number in numbers if str(number) not in kept}
        total, start = len(numbers) * BATCH, (len(numbers) - len(left)) * BATCH
        with progress_bar(total, done=start, show=progress) as advance:
            results = engine.run(simulate, left, "tuned", if_fatal=_fatal)
            for key, (rows, layout) in results:
                with atomic_path(folder / f"{key}.npy", overwrite=True) as scratch:
                    np.save(scratch, rows)
                done[key] = layout
                saved.add(key, layout)
                advance(BATCH)
    if len({json.dumps(done[str(number)]) for number in numbers}) > 1:
        raise QPlusError("The measures must give the same names for every cluster.")
    rows = np.concatenate([np.load(folder / f"{number}.npy") for number in numbers])
    truths, tags, features = np.hsplit(rows, np.cumsum([len(Truth._fields), 3]))
    families, screens, weights = tags.T
    return Examples(
        truths, families.astype(np.intp), screens > 0, weights, features, done["0"]
    )


def _fatal(key: str) -> NoReturn:
    first = int(key) * BATCH
    raise killed_its_worker(f"The batch of simulations {first + 1} to {first + BATCH}")


def _batch(
    number: int, *, prior: Prior, measures: Sequence[Plugin], seed: int
) -> tuple[Float32, dict[str, int]]:
    rng = np.random.default_rng([seed, number])
    rows: list[Floats] = []
    for labels, stars, observation in _catalogs(prior, rng):
        if features := _features(stars, observation, measures, rng):
            rows.append(np.concatenate([labels, *features.values()]))
            layout = {name: len(values) for name, values in features.items()}
        if len(rows) == BATCH:
            break
    if len({len(row) for row in rows}) > 1:
        raise QPlusError("The measures must give the same names for every cluster.")
    return np.array(rows, dtype=np.float32), layout


def _catalogs(
    prior: Prior, rng: np.random.Generator
) -> Iterator[tuple[list[float], Floats, Observation]]:
    """Yield labels and unpruned stars, without end.

    A rival is observed as a box fractal was, down to its count, so that nothing but its
    structure tells them apart.
    """
    while True:
        scenario = Scenario.draw(prior, rng)
        weight = (1 + scenario.expected_stars / SKIPPED_FROM) ** _SKIPPING
        if rng.random() * weight > 1:
            continue
        observation = draw_observation(scenario.truth, rng)
        stars = scenario.catalog(observation, rng)
        if stars is None or len(stars) < FEWEST_SYSTEMS:
            continue
        tags = is_screened(observation), weight
        yield [*scenario.truth, 0, *tags], stars, observation
        index = int(np.searchsorted(np.cumsum(RIVAL_SHARES), rng.random()))
        if index < len(RIVALS):
            alike = replace(observation, count=len(stars))
            with suppress(UnreachableError):
                twin, _ = next(draw_twins(RIVALS[index], alike, rng))
                yield [*scenario.truth, index + 1, *tags], twin.positions, alike


def _features(
    points: Floats,
    observation: Observation,
    measures: Sequence[Plugin],
    rng: np.random.Generator,
) -> Groups | None:
    """Do to bare arrays what an analysis does to a Cluster, in far less time."""
    tally = None
    if observation.pruning:
        reach, chance = observation.pruning
        threshold = reach * rms_radius(points)
        merged, allowed = prune_points(points, threshold, chance, rng, tuned=True)
        merges = len(points) - len(merged.points)
        tally = merged.pairs_found, merged.pairs_left, allowed, merges, points.shape[1]
        points = merged.points
    if len(points) < FEWEST_SYSTEMS:
        return None
    shape = Shape(np.ascontiguousarray(points[:, :2]))
    pruned = tally and Pruned(threshold / shape.radii.max(), *tally)
    features = features_of(shape, pruned, has_tree=False)
    if measures:
        found = run_measures(Cluster(shape.points << u.pc), measures, as_seed(rng))
        features |= measure_features(found.values)
    return features
