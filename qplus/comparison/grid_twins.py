"""A grid's twins: its snapshots at their true scale, read one at a time."""

import functools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import astropy.units as u
import numpy as np

from qplus.analysis.tasks import as_failure, held_warnings
from qplus.cluster.within import Within, cut_within
from qplus.comparison.grid import Grid, Snapshot
from qplus.comparison.observing import MOTIONS, PHYSICAL, SIZE, Sample
from qplus.comparison.reduction import Reduced, Reduction
from qplus.comparison.snapshots import Snapshots, snapshot_cluster
from qplus.comparison.twins import Twins
from qplus.core.fingerprints import fingerprint_of
from qplus.core.plugins import Plugin
from qplus.geometry import Floats
from qplus.geometry.medians import spatial_median
from qplus.models.stars import Twin
from qplus.models.twins import Observation, above_limit, framed, in_field, observed

# So many snapshots are read first, to learn what the grid has and how rich it is.
_PILOTS = 32
# Our choice: the count is one that at least this share of the snapshots can reach.
_LEAST_REACHING = 0.2
# A catalog may be all of its cluster, whose farthest star is then no edge. So one twin
# in four has a field that is this much wider.
_WIDER_FIELD = 1.5
# A batch has snapshots for about this many twins, and no more files than this.
_TWINS_IN_BATCH, _FILES_IN_BATCH = 120, 32
# A grid of no more bytes than this stays in memory, for the next cluster of a survey.
_MOST_KEPT = 100e6


class _Read(NamedTuple):
    """A snapshot's stars about their median, or why there are none."""

    sample: Sample | None
    error: str
    warnings: list[str]


@dataclass(frozen=True)
class _Source:
    """How to get a grid's stars, in the frame of one catalog."""

    within: Within | None
    #: The grid's fingerprint, if it is small enough to keep.
    key: str | None
    #: What every snapshot must have: whatever the catalog and most snapshots do.
    needs: frozenset[str] = frozenset()
    #: The catalog's unit of length.
    unit: u.Quantity | None = None

    def read(self, row: int, snapshot: Snapshot) -> _Read:
        kept = {} if self.key is None else _kept(self.key)
        if row not in kept:
            kept[row] = _read(snapshot, self.within)
        found = kept[row]
        if found.sample and MOTIONS in self.needs:
            found = found._replace(warnings=[*found.warnings, *found.sample.warnings])
        if found.sample and (lacks := sorted(self.needs - found.sample.offers)):
            what = "unit of length" if SIZE in lacks else lacks[0]
            return _Read(None, f"It has no {what}, unlike the rest.", found.warnings)
        return found

    def stars(self, sample: Sample) -> Twin:
        if SIZE not in self.needs:
            return framed(sample.stars)
        return sample.stars.in_frame(0, (self.unit / sample.radius).to_value(u.one))


@dataclass(frozen=True, eq=False)
class ScoutedGrid:
    """A grid, and what a few of its snapshots show of it for one catalog."""

    grid: Grid
    source: _Source
    #: What most of its snapshots have, of size, masses and motions.
    offers: frozenset[str]
    #: The catalog's median, if the twins are at the true scale.
    center: Floats | None
    #: Those few, and how many stars each has in the field.
    pilots: Sequence[Twin]
    n_in_field: Sequence[int]
    #: Why it cannot be used, if it cannot.
    error: str | None = None

    @classmethod
    def of(
        cls, grid: Grid, catalog: Sample, used: frozenset[str], within: Within | None
    ) -> Self:
        """Read a few snapshots, and see them in the catalog's field."""
        is_small = sum(each.stamp[0] for each in grid.snapshots) <= _MOST_KEPT
        key = fingerprint_of(grid.snapshots, within) if is_small else None
        source, rng = _Source(within, key), np.random.default_rng(0)
        offers: Counter[str] = Counter()
        samples: list[Sample] = []
        for row in rng.permutation(len(grid.snapshots)).tolist():
            if (found := source.read(row, grid.snapshots[row])).sample:
                offers.update(found.sample.offers)
                samples.append(found.sample)
            if len(samples) == _PILOTS:
                break
        if not samples:
            error = f"None of its snapshots can be used. {found.error}"
            return cls(grid, source, frozenset(), None, (), (), error)
        common = frozenset(k for k in PHYSICAL if offers[k] >= len(samples) / 2)
        source = replace(source, needs=common & used, unit=catalog.radius)
        center = (
            spatial_median(catalog.stars.positions) if SIZE in source.needs else None
        )
        scouted = cls(grid, source, common, center, (), ())
        field = scouted.observed_as(
            catalog.observation(len(catalog.stars), (0, 0), None)
        )
        stars = [source.stars(each) for each in samples if source.needs <= each.offers]
        return replace(
            scouted,
            pilots=stars,
            n_in_field=[len(in_field(each, field, 1, rng)[0]) for each in stars],
        )

    def n_stars(self, mass_limit: float | None) -> int:
        """Return the number in a rich snapshot, less any far or light ones."""
        counts = [len(above_limit(each, mass_limit)) for each in self.pilots]
        return int(np.quantile(counts, 1 - _LEAST_REACHING))

    @property
    def most_in_field(self) -> int:
        """The count that enough of the snapshots can reach."""
        return int(np.quantile(self.n_in_field, 1 - _LEAST_REACHING))

    def observed_as(self, observation: Observation) -> Observation:
        """Return how to make its twins, given how to make a family's."""
        companions = observation.companions
        if self.center is None:
            return replace(Snapshots.observed_as(observation), companions=companions)
        whole, *_, circle, rectangle = observation.crops
        assert circle is not None
        return replace(
            observation,
            crops=(whole or circle.grown(_WIDER_FIELD), circle, circle, rectangle),
            center=self.center,
            stretch=(1, 1),
        )

    def batches(
        self,
        observation: Observation,
        reduction: Reduction,
        count: int,
        seed: list[int],
    ) -> list["GridBatch"]:
        """Return the work of making about so many twins.

        Every snapshot gets as many tries, so one that seldom has enough stars in the
        field counts for less.
        """
        needed = observation.count * (1 - np.mean(observation.contamination))
        reaching = max(np.mean(np.array(self.n_in_field) >= needed), _LEAST_REACHING)
        rows = [*enumerate(zip(self.grid.snapshots, self.grid.runs, strict=True))]
        tries = max(count / reaching / len(rows), 1)
        size = min(math.ceil(_TWINS_IN_BATCH / tries), _FILES_IN_BATCH)
        shared = self.source, self.observed_as(observation), reduction, tries, seed
        return [
            GridBatch(rows[i : i + size], *shared) for i in range(0, len(rows), size)
        ]


@dataclass(frozen=True)
class GridBatch:
    """Some of a grid's rows, each with its snapshot and its run, and what to do."""

    rows: list[tuple[int, tuple[Snapshot, int]]]
    source: _Source
    observation: Observation
    reduction: Reduction
    #: For each snapshot, on average.
    tries: float
    seed: list[int]

    @property
    def count(self) -> int:
        """The number of twins that it tries to make."""
        return round(len(self.rows) * self.tries)

    def __call__(self) -> Twins:
        """Return the twins, and the fault of any snapshot."""
        made: list[tuple[Reduced, list[int], int]] = []
        errors: dict[int, str] = {}
        messages: dict[int, list[str]] = {}
        for row, (snapshot, run) in self.rows:
            sample, error, said = self.source.read(row, snapshot)
            if sample is None:
                errors[row] = error
                continue
            messages |= {row: said} if said else {}
            # By name, so that neither the table's order nor its length changes a twin.
            rng = np.random.default_rng([*self.seed, *snapshot.name.encode()])
            made += [(each, [row], run) for each in self._twins(sample, rng)]
        reduced, parameters, runs = zip(*made, strict=True) if made else ((), (), ())
        twins = Twins.of(reduced, parameters, runs, len(made))
        return replace(twins, errors=errors, warnings=messages)

    def _twins(self, sample: Sample, rng: np.random.Generator) -> Iterator[Reduced]:
        stars = above_limit(self.source.stars(sample), self.observation.mass_limit)
        for _ in range(int(self.tries + rng.random())):
            if (twin := observed(stars, self.observation, rng)) is not None:
                twin = twin[rng.permutation(len(twin))]
                if found := self.reduction(twin, self.observation, rng):
                    yield found


@functools.lru_cache(maxsize=2)
def _kept(key: str) -> dict[int, _Read]:
    """Return where this process keeps what it has read of one grid."""
    return {}


def _read(snapshot: Snapshot, within: Within | None) -> _Read:
    sample, error = None, ""
    with held_warnings() as messages:
        try:
            cluster = snapshot_cluster(snapshot.name, snapshot.path, snapshot.reader)
            sample = Sample.of(cut_within(cluster, within))
            middle = np.median(sample.stars.positions, axis=0)
            sample = replace(sample, stars=sample.stars.in_frame(middle, 1))
        except Exception as failure:  # one snapshot must not end a comparison
            sample, error = None, str(as_failure(failure))
    return _Read(sample, error, messages)


def grid_of(candidate: Plugin) -> Grid | None:
    """Return a candidate's grid, if it is one."""
    return candidate.target.grid if isinstance(candidate.target, ScoutedGrid) else None


def is_to_scale(candidate: Plugin) -> bool:
    """Tell whether a candidate's twins keep their true size."""
    target = candidate.target
    return isinstance(target, ScoutedGrid) and target.center is not None
