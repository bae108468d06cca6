"""Sharing out the making of twins among the workers."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter, call
from typing import NoReturn

import numpy as np

from qplus.comparison.grid_twins import GridBatch, ScoutedGrid
from qplus.comparison.reduction import Reduction
from qplus.comparison.snapshots import Snapshots
from qplus.comparison.stored_twins import from_json, to_json
from qplus.comparison.twins import Twins, make_twins
from qplus.core.plugins import Plugin
from qplus.models.sampling import UnreachableError
from qplus.models.twins import Observation
from qplus.parallel.checkpoint import Checkpoint
from qplus.parallel.engine import Engine, killed_its_worker

# Each batch has its own random numbers, so results depend on its size but not on the
# workers. It is large enough to outweigh being sent to one.
_BATCH = 120
# A bound on the memory: how many twins of families keep their stars, for a figure.
_MOST_EXAMPLES = 4000
# A run that is due this many twins all but never gets none by chance.
_TWINS_PER_RUN = 12


@dataclass(frozen=True)
class Workshop:
    """Where twins are made, and where those of a run that was stopped are kept."""

    engine: Engine
    progress: bool | None = None
    checkpoint: Checkpoint | None = None

    def twins_of(
        self,
        candidates: Sequence[Plugin],
        observation: Observation,
        reduction: Reduction,
        counts: Sequence[int],
        seed: int,
    ) -> dict[str, Twins]:
        """Return about so many of each candidate, but for a pool that gives too few."""
        examples = max(_MOST_EXAMPLES // len(candidates), 3)
        plans = {
            each.name: _batches(each, observation, reduction, count, seed, examples)
            for each, count in zip(candidates, counts, strict=True)
        }
        # Each candidate's first batch comes early, and with it any error.
        work = {
            (name, f"{name}/{observation.count}/{number}"): plan[number]
            for number in range(max(map(len, plans.values())))
            for name, plan in plans.items()
            if number < len(plan)
        }
        stored = self.checkpoint.finished if self.checkpoint else {}
        done = self.engine.gather(
            call,
            work,
            "tuned",
            if_fatal=_fatal,
            done={key: from_json(stored[key[1]]) for key in work if key[1] in stored},
            save=self._save,
            size=attrgetter("count"),
            progress=self.progress,
            unit="twins",
        )
        made = {}
        for each in candidates:
            batches = [batch for (name, _), batch in done.items() if name == each.name]
            twins = Twins.joined(batches)
            if _are_whole(each, batches, twins):
                made[each.name] = twins
        return made

    def _save(self, key: tuple[str, str], twins: Twins) -> None:
        # A snapshot that could not be read is tried again on resuming.
        if self.checkpoint and not twins.errors:
            self.checkpoint.add(key[1], to_json(twins))


@dataclass(frozen=True)
class _Batch:
    candidate: Plugin
    observation: Observation
    reduction: Reduction
    number: int
    count: int
    examples: int
    seed: list[int]

    def __call__(self) -> Twins:
        """Return the twins: none, if a snapshot has too few stars for any."""
        target, observation = self.candidate.target, self.observation
        if isinstance(target, Snapshots):
            observation = target.observed_as(observation)
        try:
            return make_twins(
                self.candidate,
                observation,
                self.count,
                np.random.default_rng([*self.seed, self.number]),
                self.reduction,
                examples=self.examples * (self.number == 0),
                first_run=self.number << 32,
            )
        except UnreachableError:
            if isinstance(target, Snapshots):
                return Twins.of((), (), (), 0)
            raise


def _batches(
    candidate: Plugin,
    observation: Observation,
    reduction: Reduction,
    count: int,
    seed: int,
    examples: int,
) -> Sequence[_Batch | GridBatch]:
    if isinstance(candidate.target, ScoutedGrid):
        return candidate.target.batches(observation, reduction, count, [seed])
    # By name, so that adding a candidate changes no other's twins.
    own = [seed, zlib.crc32(ascii(candidate.name).encode())]
    sizes = [min(_BATCH, count - start) for start in range(0, count, _BATCH)]
    return [
        _Batch(candidate, observation, reduction, number, size, examples, own)
        for number, size in enumerate(sizes)
    ]


def _are_whole(candidate: Plugin, batches: Sequence[Twins], twins: Twins) -> bool:
    """Tell whether a pool has twins of every run, and so stands for all of them."""
    if not isinstance(pool := candidate.target, Snapshots):
        return True
    due = min(len(pool.members), len(twins) // _TWINS_PER_RUN)
    return all(map(len, batches)) and len(np.unique(twins.runs)) >= due


def _fatal(key: tuple[str, str]) -> NoReturn:
    raise killed_its_worker(f"Making twins of {key[0]}")
