"""A candidate's twins, as rows of summaries; and making those of a family."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from qplus.comparison.families import lengths_of
from qplus.comparison.reduction import Reduced, Reduction
from qplus.core.plugins import Plugin
from qplus.geometry import Indices
from qplus.inference.network import Float32
from qplus.models.sampling import MOST_FAILURES, draw_twins, unreachable
from qplus.models.twins import Observation, rms_radius

_POSITIONS_ALONE = Reduction()


@dataclass(frozen=True)
class Twins:
    """A row for each twin of one candidate."""

    #: By name, as in `Reduced`. A twin that lacks one has NaN.
    summaries: dict[str, Float32]
    #: Those of the prior; then those that are lengths, over the twin's RMS radius. For
    #: a grid, only the snapshot's row in its table.
    parameters: NDArray[Any]
    runs: Indices
    #: The positions of the first few.
    examples: list[Float32]
    #: Why a measure failed on some twin, by its name.
    failures: dict[str, str] = field(default_factory=dict)
    #: For a grid, by row: why a snapshot could not be used, and what reading it warned.
    errors: dict[int, str] = field(default_factory=dict)
    warnings: dict[int, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.runs)

    @classmethod
    def of(
        cls,
        found: Sequence[Reduced],
        parameters: Sequence[Sequence[Any]],
        runs: Sequence[int | None],
        examples: int,
    ) -> Self:
        """Return these, with the positions of so many."""
        rows = [{k: row[None] for k, row in each.summaries.items()} for each in found]
        return cls(
            _stacked(rows, [1] * len(rows)),
            np.array(parameters),
            np.array(runs, int),
            [each.points.astype(np.float32) for each in found[:examples]],
            _united(each.failures for each in found),
        )

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        """Return the twins of these batches, in order."""
        full = [each for each in batches if len(each)] or batches[:1]
        return cls(
            _stacked([each.summaries for each in full], [*map(len, full)]),
            np.concatenate([each.parameters for each in full]),
            np.concatenate([each.runs for each in full]),
            [points for each in full for points in each.examples],
            _united(each.failures for each in full),
            _united(each.errors for each in batches),
            _united(each.warnings for each in batches),
        )


def make_twins(
    candidate: Plugin,
    observation: Observation,
    count: int,
    rng: np.random.Generator,
    reduction: Reduction = _POSITIONS_ALONE,
    *,
    examples: int = 0,
    first_run: int = 0,
) -> Twins:
    """Return so many twins, drawn from the prior wherever it gives enough stars."""
    rows: list[tuple[Reduced, list[Any], int | None]] = []
    stream, failures = draw_twins(candidate, observation, rng, first_run), 0
    while len(rows) < count:
        twin, drawn = next(stream)
        if found := reduction(twin[rng.permutation(len(twin))], observation, rng):
            scale = twin.scale / rms_radius(found.points)
            lengths = [scale * drawn[name] for name in lengths_of(candidate)]
            rows.append((found, [*drawn.values(), *lengths], twin.run))
            failures = 0
        elif (failures := failures + 1) >= MOST_FAILURES:
            raise unreachable(candidate, observation.count, len(twin))
    reduced, parameters, runs = zip(*rows, strict=True)
    return Twins.of(reduced, parameters, runs, examples)


def _stacked(
    parts: Sequence[Mapping[str, Float32]], sizes: Sequence[int]
) -> dict[str, Float32]:
    """Stack the blocks of each name, with NaN for a part that has none."""
    widths = {name: block.shape[1] for part in parts for name, block in part.items()}
    return {
        name: np.vstack(
            [
                part[name] if name in part else np.full((size, width), np.nan)
                for part, size in zip(parts, sizes, strict=True)
            ],
            dtype=np.float32,
        )
        for name, width in widths.items()
    }


def _united(mappings: Iterable[Mapping[Any, Any]]) -> dict[Any, Any]:
    return {key: value for each in mappings for key, value in each.items()}
