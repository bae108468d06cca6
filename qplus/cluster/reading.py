"""From a file to a Cluster."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import astropy.units as u

from qplus.cluster.cluster import Cluster
from qplus.cluster.velocities import check_motion_options
from qplus.core.arguments import as_distance
from qplus.io.catalog import Catalog, as_catalog
from qplus.io.columns.labels import parse_unit
from qplus.io.escapes import escaped
from qplus.io.files import read_catalog, read_steps
from qplus.io.limits import MAX_ROWS, MAX_SIZE, Limits
from qplus.io.source import Source, is_source, unpacked_name
from qplus.io.times import Time, run_in, time_in
from qplus.io.where import select
from qplus.selection.selection import Selection


def read(
    path: Source,
    *,
    distance: u.Quantity | str | None = None,
    name: str | None = None,
    columns: Sequence[str | int] | None = None,
    unit: u.UnitBase | str | None = None,
    mass_column: str | int | None = None,
    magnitude_column: str | int | None = None,
    radial_velocity: u.Quantity | str | None = None,
    motion_columns: Sequence[str | int] | None = None,
    motion_unit: u.UnitBase | str | None = None,
    cos_dec: bool | None = None,
    where: str | None = None,
    table: str | int | None = None,
    max_rows: int = MAX_ROWS,
    max_size: u.Quantity | str | int = MAX_SIZE,
) -> Cluster:
    """Read a cluster from a catalog file, finding its format and position columns.

    Parameters
    ----------
    path : path-like or file-like
        The catalog, compressed or not; ``"-"`` is standard input.
    distance, columns, unit, mass_column, magnitude_column : optional
        As in `Cluster`.
    radial_velocity, motion_columns, motion_unit, cos_dec : optional
        Likewise.
    name : str, optional
        What to call the cluster; by default, the file's name without its suffix.
    where : str, optional
        Keep only the rows that meet a condition, such as ``"Pmem > 0.5"``. In a file
        of several snapshots, ``"time == 2"`` picks one; see :doc:`/series`.
    table : str or int, optional
        The name or zero-based index of a table, in a file that holds several. By
        default, the first that has positions.
    max_rows : int, optional
        Refuse a table with more rows than this.
    max_size : int, str or `~astropy.units.Quantity`, optional
        Refuse a file of more bytes than this, once decompressed.

    Returns
    -------
    Cluster
        Its ``notes`` say what was read, dropped and assumed.

    Examples
    --------
    >>> import io, qplus
    >>> file = io.StringIO('''RA,Dec,Pmem
    ... 05:35:17.3,-00:42:10,0.9
    ... 05:35:20.1,-00:40:55,0.8
    ... 05:36:02.0,+00:10:31,0.1''')
    >>> qplus.read(file, where="Pmem > 0.5").coords.dec.to_string(sep=":").tolist()
    ['-0:42:10', '-0:40:55']
    """
    limits = Limits.checked(max_rows, max_size)
    motions = radial_velocity, motion_columns, motion_unit, cos_dec
    reader = Reader(
        distance,
        columns,
        unit,
        mass_column,
        magnitude_column,
        where,
        table,
        limits,
        *motions,
    )
    return reader.cluster(reader.catalog(path), name_of(path) if name is None else name)


@dataclass(frozen=True)
class Reader:
    """The options of `read`, to apply to many files or groups."""

    distance: u.Quantity | str | None = None
    columns: Sequence[str | int] | None = None
    unit: u.UnitBase | str | None = None
    mass_column: str | int | None = None
    magnitude_column: str | int | None = None
    where: str | None = None
    table: str | int | None = None
    limits: Limits = field(default_factory=Limits.checked)
    radial_velocity: u.Quantity | str | None = None
    motion_columns: Sequence[str | int] | None = None
    motion_unit: u.UnitBase | str | None = None
    cos_dec: bool | None = None

    def __post_init__(self) -> None:
        # A mistake in these should be said once, not once for every cluster.
        if self.distance is not None:
            as_distance(self.distance)
        if self.unit is not None:
            parse_unit(self.unit)
        check_motion_options(vars(self))

    @property
    def star_options(self) -> dict[str, Any]:
        """The keywords of `Cluster` that can change after its positions are read."""
        others = "columns", "unit", "where", "table", "limits"
        return {name: value for name, value in vars(self).items() if name not in others}

    def catalog(self, source: Any) -> Catalog:
        """Return the selected rows of a file, or of data in memory."""
        if is_source(source):
            options = self.limits, self.table, self.columns, self.where
            return self.selected(read_catalog(source, *options))
        return self.selected(as_catalog(source))

    def steps(self, source: Any, *, can_wait: bool) -> list[Catalog]:
        """Return each step in a file, or else its one table, with no rows selected."""
        if not is_source(source):
            return [as_catalog(source)]
        options = self.limits, self.table, self.columns, self.where
        return read_steps(source, *options, can_wait=can_wait)

    def selected(self, catalog: Catalog) -> Catalog:
        """Return the rows that meet any condition."""
        return catalog if self.where is None else select(catalog, self.where)

    def cluster(
        self, catalog: Catalog, name: str, selection: Selection | None = None
    ) -> Cluster:
        """Return the cluster of these rows."""
        return Cluster(
            catalog,
            name=name,
            columns=self.columns,
            unit=self.unit,
            selection=selection,
            **self.star_options,
        )


def time_of(cluster: Cluster) -> Time | None:
    """Return a snapshot's time: in Myr, bare if it has no unit, or else None."""
    return time_in(cluster._catalog.table)


def run_of(cluster: Cluster) -> str | None:
    """Return the run that a snapshot's table says it is of, or None."""
    return run_in(cluster._catalog.table)


def name_of(source: Source) -> str:
    """Return what to call the cluster in a file."""
    return escaped(PurePath(unpacked_name(source)).stem)
