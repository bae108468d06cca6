"""Making each candidate's twins on the workers, and keeping their summaries."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from qplus.comparison.families import lengths_of
from qplus.comparison.reduction import reduced
from qplus.comparison.snapshots import Snapshots
from qplus.core.plugins import Plugin
from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32
from qplus.models.sampling import (
    MOST_FAILURES,
    UnreachableError,
    draw_twins,
    unreachable,
)
from qplus.models.twins import Observation, rms_radius
from qplus.parallel.engine import Engine, killed_its_worker

# Each batch has its own random numbers, so results depend on its size but not on the
# workers. It is large enough to outweigh being sent to one.
_BATCH = 120
# A bound on the memory: how many twins in all keep their stars, for a figure.
_MOST_EXAMPLES = 4000
# A run that is due this many twins all but never gets none by chance.
_TWINS_PER_RUN = 12


class Twins(NamedTuple):
    """A row for each twin of one candidate."""

    summaries: Float32
    #: Those of the prior; then those that are lengths, over the twin's RMS radius.
    parameters: Floats
    runs: Indices
    #: The positions of the first few.
    examples: list[Float32]


def make_twins(
    candidate: Plugin,
    observation: Observation,
    count: int,
    rng: np.random.Generator,
    *,
    examples: int = 0,
    first_run: int = 0,
) -> Twins:
    """Return so many twins, drawn from the prior wherever it gives enough stars."""
    rows: list[tuple[Float32, list[Any], int | None]] = []
    kept: list[Float32] = []
    stream, failures = draw_twins(candidate, observation, rng, first_run), 0
    while len(rows) < count:
        twin, drawn = next(stream)
        if found := reduced(twin[rng.permutation(len(twin))], observation, rng):
            scale = twin.scale / rms_radius(found.points)
            lengths = [scale * drawn[name] for name in lengths_of(candidate)]
            rows.append((found.summaries, [*drawn.values(), *lengths], twin.run))
            kept += [found.points.astype(np.float32)] * (len(kept) < examples)
            failures = 0
        elif (failures := failures + 1) >= MOST_FAILURES:
            raise unreachable(candidate, observation.count, len(twin))
    summaries, parameters, runs = map(np.array, zip(*rows, strict=True))
    return Twins(summaries, parameters, runs, kept)


@dataclass(frozen=True)
class _Batch:
    candidate: Plugin
    observation: Observation
    number: int
    count: int
    examples: int
    seed: int

    def __call__(self) -> Twins | None:
        """Return the twins, or None if a snapshot has too few stars for any."""
        target, observation = self.candidate.target, self.observation
        if isinstance(target, Snapshots):
            observation = target.observed_as(observation)
        # By name, so that adding a candidate changes no other's twins.
        name = zlib.crc32(ascii(self.candidate.name).encode())
        rng = np.random.default_rng([self.seed, name, self.number])
        try:
            return make_twins(
                self.candidate,
                observation,
                self.count,
                rng,
                examples=self.examples,
                first_run=self.number << 32,
            )
        except UnreachableError:
            if isinstance(target, Snapshots):
                return None
            raise


def twins_of(
    candidates: Sequence[Plugin],
    observation: Observation,
    count: int,
    seed: int,
    engine: Engine,
    progress: bool | None,
) -> dict[str, Twins]:
    """Return so many twins of each candidate, but for snapshots that give none.

    A pool needs twins of every run, or it would stand for less than it seems to.
    """
    numbers = range(math.ceil(count / _BATCH))
    examples = max(_MOST_EXAMPLES // len(candidates), 3)
    work = {
        (each.name, number): _Batch(
            each,
            observation,
            number,
            min(_BATCH, count - number * _BATCH),
            0 if number else examples,
            seed,
        )
        # Each candidate's first batch comes early, and with it any error.
        for number in numbers
        for each in candidates
    }
    done = engine.gather(
        _Batch.__call__,
        work,
        "tuned",
        if_fatal=_fatal,
        size=lambda batch: batch.count,
        progress=progress,
        unit="twins",
    )
    made = {}
    for each in candidates:
        batches = [batch for n in numbers if (batch := done[each.name, n])]
        if len(batches) == len(numbers):
            *arrays, _ = zip(*batches, strict=True)
            summaries, parameters, runs = map(np.concatenate, arrays)
            pooled = (
                len(each.target.members) if isinstance(each.target, Snapshots) else 0
            )
            if len(np.unique(runs)) >= min(pooled, count // _TWINS_PER_RUN):
                made[each.name] = Twins(
                    summaries, parameters, runs, batches[0].examples
                )
    return made


def _fatal(key: tuple[str, int]) -> NoReturn:
    raise killed_its_worker(f"Making twins of {key[0]}")
