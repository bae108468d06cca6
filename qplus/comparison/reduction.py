"""The one road from stars to summaries, for a catalog and for each of its twins.

Whatever is done to one side and not the other is what a classifier would learn.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table
from scipy.stats import rankdata

from qplus.analysis.tasks import held_warnings
from qplus.cluster.cluster import Cluster
from qplus.comparison import physical_summaries
from qplus.comparison.observing import MASSES, MOTIONS, SIZE
from qplus.core.errors import QPlusError
from qplus.core.plugins import Plugin
from qplus.geometry import Floats, kernels
from qplus.geometry.pruning import prune_points
from qplus.geometry.trimming import is_in_bulk
from qplus.inference.summaries import FEWEST, summarize
from qplus.measures.running import run_measures
from qplus.models.stars import Twin
from qplus.models.twins import Observation, rms_radius

POSITIONS = "positions"


class Reduced(NamedTuple):
    """The systems that are compared, and their summaries."""

    points: Floats
    #: Each by its name: the positions', the physical ones, and every measure's value.
    summaries: dict[str, Any]
    #: Why a measure gave none, by its name.
    failures: dict[str, str]


@dataclass(frozen=True)
class Reduction:
    """What is wanted of a catalog and of its twins, beside the positions' summaries."""

    #: Those of size, masses and motions that the catalog has, and are not ignored.
    physical: frozenset[str] = frozenset()
    measures: Sequence[Plugin] = ()
    #: For the measures, the catalog's stars and the length that is 1 for those.
    catalog: Twin | None = None
    unit: u.Quantity = u.Quantity(1)  # noqa: RUF009

    def __call__(
        self, stars: Twin, observation: Observation, rng: np.random.Generator
    ) -> Reduced | None:
        """Trim, thin to the count, prune and summarize; or give None for too few.

        Thinning keeps the first stars, so they must come in a random order.
        """
        stars = stars[np.flatnonzero(is_in_bulk(stars.positions))[: observation.count]]
        if observation.pruning is not None:
            (threshold, chance), points = observation.pruning, stars.positions
            length = threshold * rms_radius(points)
            tuned = kernels.is_tuned(len(points))
            merged, _ = prune_points(points, length, chance, rng, tuned=tuned)
            if len(merged.points) < len(stars):
                stars = stars.merged(merged.points, merged.labels)
        if len(stars) < FEWEST:
            return None
        is_to_scale = observation.center is not None
        makers = {
            SIZE: physical_summaries.of_size if is_to_scale else lambda _: None,
            MASSES: physical_summaries.of_masses,
            MOTIONS: physical_summaries.of_motions,
        }
        summaries: dict[str, Any] = {POSITIONS: summarize(stars.positions)}
        for kind, make in makers.items():
            if kind in self.physical and (found := make(stars)) is not None:
                summaries[kind] = found.astype(np.float32)
        failures: dict[str, str] = {}
        if self.measures:
            summaries |= self._measured(stars, is_to_scale, failures, rng)
        return Reduced(stars.positions, summaries, failures)

    def _measured(
        self,
        stars: Twin,
        is_to_scale: bool,
        failures: dict[str, str],
        rng: np.random.Generator,
    ) -> dict[str, Floats]:
        """Return each measure's finite values, as ``MEASURE/VALUE``."""
        found, seed = {}, int(rng.integers(2**32))
        with held_warnings():
            cluster = self._as_cluster(stars, is_to_scale)
            for plugin in self.measures:
                try:
                    values = run_measures(cluster, [plugin], seed).values
                except QPlusError as error:
                    failures[plugin.request], values = str(error), {}
                for name, value in values.items():
                    if math.isfinite(number := float(getattr(value, "value", value))):
                        found[f"{plugin.request}/{name}"] = np.array([number])
        return found

    def _as_cluster(self, stars: Twin, is_to_scale: bool) -> Cluster:
        """Return the stars with no more, and no less, than is known of the catalog."""
        catalog, size = self.catalog, self.unit.value
        assert catalog is not None
        if not is_to_scale:
            size *= rms_radius(catalog.positions) / rms_radius(stars.positions)
        # A table in degrees would be read as being on the sky.
        unit = self.unit.unit if self.unit.unit.is_equivalent(u.pc) else None
        table = Table(size * stars.positions, names=["x", "y"], units=[unit] * 2)
        options: dict[str, Any] = {"columns": ["x", "y"], "unit": unit or u.pix}
        if stars.masses is not None and catalog.masses is not None:
            if stars.is_weighed and catalog.is_weighed:
                table["mass"], options["mass_column"] = stars.masses * u.M_sun, "mass"
            else:
                ranks = rankdata(-stars.masses, nan_policy="omit")
                table["rank"] = 1 + 2.5 * np.log10(ranks)
                options["magnitude_column"] = "rank"
        if stars.velocities is not None and catalog.velocities is not None:
            parts: list[Any] = [stars.velocities]
            parts += [stars.errors] * (catalog.errors is not None)
            columns = np.hstack(parts).T * (u.km / u.s)
            options["motion_columns"] = ["vx", "vy", "ex", "ey"][: len(columns)]
            table.update(dict(zip(options["motion_columns"], columns, strict=True)))
        return Cluster(table, **options)
