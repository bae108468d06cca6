"""Snapshots of simulations, as families with no parameters."""

import glob
import itertools
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.analysis.tasks import as_failure, gather, held_warnings
from qplus.cluster.cluster import Cluster
from qplus.cluster.in_space import in_space
from qplus.cluster.reading import Reader, time_of
from qplus.cluster.within import Within, cut_within
from qplus.comparison.observing import Sample
from qplus.core.arguments import as_tuple
from qplus.core.errors import QPlusError, QPlusWarning
from qplus.core.plugins import UNREGISTERED, Plugin
from qplus.io.atomic import expanded
from qplus.io.catalog import Catalog
from qplus.io.source import is_source, path_of
from qplus.measures.common import in_parsecs
from qplus.models.stars import Twin
from qplus.models.twins import Observation, above_limit

# A bound on the memory: 8 times the most stars that are compared, as a crop needs.
_MOST_KEPT = 16_000
_PLAIN_READER = Reader()
# Our guess: a catalog holds from a fifth of its cluster's stars to all of them.
_IN_CROP = (0.2, 1)


@dataclass(frozen=True, eq=False)
class Snapshots:
    """One snapshot, or a pool with one from each of several runs of a model."""

    name: str
    members: Sequence[Twin] = ()
    #: The median of their `half_radius`, and of their times if they have them.
    details: Mapping[str, Any] = field(default_factory=dict)
    #: Why it cannot be used, if it cannot.
    error: str | None = None
    prior: Mapping[str, Any] = field(default_factory=dict)
    #: As `Sample.warnings`.
    warnings: Sequence[str] = ()

    #: No field is too small for it, as it is not at its true scale.
    most_in_field: ClassVar[float] = math.inf

    def n_stars(self, mass_limit: float | None) -> int:
        """Return the number in its poorest member, less any far or light ones."""
        return min(len(above_limit(each, mass_limit)) for each in self.members)

    def simulate(self, n: int, rng: np.random.Generator) -> Twin:
        """Return a random member's stars, or a sample of ``n`` if it has more."""
        run = int(rng.integers(len(self.members)))
        stars = self.members[run][rng.permutation(len(self.members[run]))[:n]]
        # With one snapshot, the question is only whether the catalog is a view of it.
        return replace(stars, run=run) if len(self.members) > 1 else stars

    @staticmethod
    def observed_as(observation: Observation) -> Observation:
        """Return how to make its twins, given how to make a family's.

        A snapshot has its own shape and binaries. It can also have a wide halo, of
        which a catalog is only the middle.
        """
        whole, *_, circle, rectangle = observation.crops
        return replace(
            observation,
            crops=(whole, circle, circle, rectangle),
            in_crop=_IN_CROP,
            stretch=(1, 1),
            companions=(0, 0),
        )


def half_radius(cluster: Cluster) -> u.Quantity:
    """Return the median projected distance from the median, along each of its axes."""
    positions = in_parsecs(cluster.positions)
    axes = (positions.value - np.median(positions.value, axis=0)).T
    radii = [np.hypot(*pair) for pair in itertools.combinations(axes, 2)]
    return np.median(radii) * positions.unit


def load_simulations(
    simulations: Any, reader: Reader = _PLAIN_READER, within: Within | None = None
) -> list[Plugin]:
    """Return a candidate for each path, or for each name of a mapping."""
    if isinstance(simulations, Mapping):
        pools = {str(k): list(each_source(v)) for k, v in simulations.items()}
        found = [
            _pooled(name, _read(pool, reader, within)) for name, pool in pools.items()
        ]
    else:
        clusters = _read(list(each_source(simulations)), reader, within)
        found = [_pooled(name, [(name, each)]) for name, each in clusters]
    return [Plugin("family", each.name, UNREGISTERED, each) for each in found]


def each_source(sources: Any) -> Iterator[Any]:
    """Yield each source, and for a pattern each of its files, in natural order."""
    is_data = isinstance(sources, Mapping | Table) or hasattr(sources, "shape")
    is_one = is_data or is_source(sources)
    for source in [sources] if is_one else as_tuple(sources):
        path = path_of(source) if is_source(source) else None
        if path is None or path.exists() or not glob.has_magic(str(path)):
            yield source
        elif matches := glob.glob(str(expanded(path))):  # noqa: PTH207
            yield from sorted(matches, key=_natural)
        else:
            raise QPlusError(f"No file matches {source}. Check the pattern.")


def _natural(name: str) -> list[str]:
    return [part.zfill(20) for part in re.split(r"(\d+)", name)]


def _read(
    sources: list[Any], reader: Reader, within: Within | None
) -> list[tuple[str, Snapshots]]:
    if not sources:
        raise QPlusError("A simulation has no snapshot. Give each at least one.")
    found = []
    # One at a time, so that no more than one whole file is held.
    for task in gather(sources, reader, None, are_files_local=True):
        with held_warnings() as messages:
            try:
                cluster = cut_within(
                    snapshot_cluster(task.name, task.data, reader), within
                )
                found.append((task.name, _snapshot(cluster)))
            except Exception as error:  # one snapshot must not end a comparison
                found.append((task.name, Snapshots("", error=str(as_failure(error)))))
        for message in (*task.warnings, *messages):
            warnings.warn(f"{task.name}: {message}", QPlusWarning, stacklevel=5)
    return found


def snapshot_cluster(name: str, data: Any, reader: Reader) -> Cluster:
    """Return the stars of a file, or of data in memory, in space if they can be."""
    if isinstance(data, QPlusError):
        raise data
    if isinstance(data, Cluster):
        return in_space(data)
    rows = data if isinstance(data, Catalog) else reader.catalog(data)
    return in_space(reader.cluster(rows, name))


def _snapshot(data: Cluster) -> Snapshots:
    details = {"half_radius": half_radius(data)}
    if (time := time_of(data)) is not None:
        details["time"] = time
    sample = Sample.of(data)
    # A slice would keep the whole of a large snapshot in memory.
    stars = sample.stars[np.arange(min(len(sample.stars), _MOST_KEPT))]
    return Snapshots("", [stars], details, warnings=sample.warnings)


def _pooled(name: str, parts: list[tuple[str, Snapshots]]) -> Snapshots:
    for own, part in parts:
        if part.error:
            whose = "" if len(parts) == 1 else f"Its snapshot {own} cannot be used. "
            return Snapshots(name, error=whose + part.error)
    details = {}
    for key in parts[0][1].details:
        values = [u.Quantity(part.details.get(key, math.nan)) for _, part in parts]
        if all(np.isfinite(each) and each.unit == values[0].unit for each in values):
            details[key] = np.median(u.Quantity(values))
    members = [part.members[0] for _, part in parts]
    said = dict.fromkeys(each for _, part in parts for each in part.warnings)
    return Snapshots(name, members, details, warnings=[*said])
