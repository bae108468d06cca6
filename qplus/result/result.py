"""What an analysis found, with its provenance."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import astropy.units as u
from astropy.table import Table

from qplus.cluster.cluster import Cluster, motions_read
from qplus.cluster.facts import count_cut, is_read_in_space
from qplus.cluster.pruning import Pruning, pruned_in
from qplus.cluster.reading import time_of
from qplus.core.wording import Wording
from qplus.estimators.base import Estimate, Estimator
from qplus.library import Library
from qplus.measures.running import Value
from qplus.result.record import (
    FORMAT_VERSION,
    Record,
    as_record,
    as_table,
    estimate_items,
    time_items,
)
from qplus.result.summary import blocks, in_html, in_text
from qplus.result.wording import applies
from qplus.verdict.substructure import Substructure, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_LENGTH = math.nan * u.pc


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What `analyze` found. ``print`` it for a summary.

    Attributes
    ----------
    cluster : Cluster
        The stars as they were read.
    systems : Cluster
        What was measured, after pruning and projection. Its
        `~Cluster.membership` says which stars became which system.
    pruning : Pruning or None
        What pruning did; None if it was off.
    substructure : Substructure
        The test behind the verdict.
    estimates : dict of str to Estimate
        ``"D"``, ``"L"``, ``"inv_C"`` and any others. For a smooth cluster, these are
        the values that would apply if it were fractal. They are averaged over repeats
        of the random pruning, whose spread is in their uncertainty. If ``flags`` has
        ``"atypical"``, no box fractal fits, and those three are not measurements.
    measures : dict
        The measures of the systems, by name.
    tables : dict of str to `~astropy.table.Table`
        The measures' per-star and per-bin outputs, by name.
    details : dict
        What else the estimators report, such as ``"PC1"``; and the ``"typicality"`` and
        ``"rival"`` of the test of fit.
    flags : dict of str to str
        Reasons for doubt: a short code, and a sentence.
    library : Library
        The library in use.
    estimators : tuple of Estimator
        The estimators, in the order that they ran.
    meta : dict
        Provenance: ``versions``, ``plugins``, ``library``, ``seed`` and ``settings``.
    wording : Wording
        What the plugins call their outputs. Its ``lines`` are those of the summary.

    Examples
    --------
    >>> import qplus
    >>> result = qplus.analyze(qplus.models.plummer(300, seed=1))
    >>> result.verdict, result.to_dict()["D"]
    ('smooth', None)
    """

    cluster: Cluster
    systems: Cluster
    pruning: Pruning | None
    substructure: Substructure
    estimates: dict[str, Estimate]
    measures: dict[str, Value]
    tables: dict[str, Table]
    details: dict[str, Value | str]
    flags: dict[str, str]
    library: Library
    estimators: tuple[Estimator, ...]
    meta: dict[str, Any]
    wording: Wording = field(default_factory=Wording)

    def __repr__(self) -> str:
        return f"<Result for {self.cluster.name!r}: {self.verdict}>"

    def __str__(self) -> str:
        return in_text(self.cluster.name, blocks(self))

    def _repr_html_(self) -> str:
        return in_html(self.cluster.name, blocks(self))

    @property
    def verdict(self) -> Verdict:
        """``"substructured"``, ``"smooth"`` or ``"inconclusive"``."""
        return self.substructure.verdict

    def to_dict(self) -> dict[str, Any]:
        """Return the record as plain values, with None for missing ones."""
        return {name: cell.value for name, cell in record_of(self).items()}

    def to_table(self) -> Table:
        """Return the record as one row, with units, and provenance in ``meta``."""
        return as_table([record_of(self)], self.meta, self.wording)

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False
    ) -> "Figure":
        """Draw one page: the stars, the findings, and every panel that applies.

        Parameters
        ----------
        path : path-like, optional
            A PNG, PDF or SVG file to write. With none, the figure is pyplot's, to show
            or to change.
        overwrite : bool, optional
            Whether to replace an existing file.

        Returns
        -------
        `~matplotlib.figure.Figure`
        """
        return drawn(self, path, overwrite)


def drawn(found: Any, path: str | os.PathLike[str] | None, overwrite: bool) -> "Figure":
    """Return the page of a result or a comparison."""
    from qplus.plotting.page import page  # matplotlib is slow to import

    return page(found, path, overwrite=overwrite)


def record_of(result: Result) -> Record:
    """Return a result's record."""
    return as_record(_items(result))


def failed_record(name: str, error: str) -> Record:
    """Return the record of a cluster that could not be analyzed."""
    return as_record(
        [("name", name), ("error", error), ("format_version", FORMAT_VERSION)]
    )


def _items(result: Result) -> Iterator[tuple[str, Any]]:
    cluster, test = result.cluster, result.substructure
    yield "name", cluster.name
    yield from time_items(time_of(cluster))
    yield "n_stars", cluster.n_stars
    yield "n_systems", len(result.systems)
    yield "verdict", result.verdict
    yield "flags", ",".join(result.flags)
    for name, estimate in result.estimates.items():
        for suffix, value in estimate_items(estimate):
            yield name + suffix, value if applies(name, result.verdict) else None
    yield from result.measures.items()
    yield from result.details.items()
    yield "substructure_excess", test.excess
    yield "substructure_p", test.p_value
    yield "axis_ratio", test.axis_ratio
    yield "distance", _NO_LENGTH if cluster.distance is None else cluster.distance
    merged = result.pruning.merges if result.pruning else 0
    yield "n_dropped", cluster.n_dropped
    yield "n_outside", cluster.n_outside
    if within := result.meta["settings"].get("within"):
        yield from [("within", within), ("n_cut", count_cut(cluster))]
    yield "n_duplicates", cluster.n_stars - len(result.systems) - merged
    yield "n_merged", merged
    if cluster.n_without_mass is not None:
        yield "n_without_mass", cluster.n_without_mass
    if (motions := motions_read(result.systems)) is not None:
        yield "n_without_motion", motions.n_without
        yield "radial_velocity", motions.radial_velocity
    # CSV and JSON have nowhere else for the main points of the provenance.
    settings = result.meta["settings"]
    if settings["line_of_sight"] is not None:
        yield from zip(
            ("los_x", "los_y", "los_z"), settings["line_of_sight"], strict=True
        )
    yield (
        "threshold",
        result.pruning.threshold.to(u.pc) if result.pruning else _NO_LENGTH,
    )
    yield "chance", settings["chance"] if result.pruning else None
    if result.pruning and is_read_in_space(cluster):
        yield "pruned_in", pruned_in(result.pruning)
    yield "selection_id", cluster.selection and cluster.selection.fingerprint
    yield "dimensions", result.systems.dimensions
    yield "estimators", ",".join(result.meta["plugins"]["estimators"])
    yield "library_id", result.meta["library"]["fingerprint"]
    yield "seed", result.meta["seed"]
    yield "qplus_version", result.meta["versions"]["qplus"]
    yield "error", None
    yield "format_version", FORMAT_VERSION
