"""One cluster: positions with units, its table, and geometry computed on demand."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable, Table

from qplus.cluster.membership import (
    leading_rows,
    membership_table,
    stars_in_order,
    total_masses,
)
from qplus.cluster.placing import (
    choose_distance,
    dropped_note,
    outside_note,
    place,
)
from qplus.cluster.velocities import (
    Motions,
    check_motion_options,
    find_velocities,
    view_along,
)
from qplus.core.errors import QPlusError, QPlusWarning, counted
from qplus.geometry import Floats, Indices
from qplus.geometry.points import distinct
from qplus.geometry.shape import Shape
from qplus.geometry.sky import seen_along
from qplus.io.catalog import as_catalog
from qplus.io.columns.components import with_components
from qplus.io.columns.given import (
    are_in_space,
    check_velocities_suit,
    with_given_columns,
)
from qplus.io.columns.masses import read_masses
from qplus.io.columns.positions import read_positions
from qplus.io.times import with_warning_if_stacked
from qplus.selection.selection import Selection, as_selection

if TYPE_CHECKING:
    import networkx as nx


class Cluster:
    """The distinct positions of a cluster's stars, on a plane or in space.

    Sky positions are projected on the plane tangent at their mean direction, and
    scaled by one distance for the whole cluster. Rows without a position are
    dropped and exact duplicates merged, each with a `QPlusWarning`.

    Parameters
    ----------
    data : `~astropy.table.Table`, `~astropy.coordinates.SkyCoord` or Quantity
        A table or DataFrame with a SkyCoord column, RA and Dec, *l* and *b*, or *x*,
        *y* and perhaps *z*, which may be one column of vectors; coordinates in any
        frame, or a representation; or an ``(N, 2)`` or ``(N, 3)`` Quantity, where two
        angles are a longitude and a latitude.
    distance : `~astropy.units.Quantity`, optional
        The distance of a cluster on the sky. By default, the clipped median of the
        SkyCoord's distances, or of a parallax or distance column.
    name : str, optional
        What to call the cluster in results.
    columns : sequence of str or int, optional
        The position columns, by name or zero-based index. By default they are found.
    unit : `~astropy.units.Unit` or str, optional
        Their unit: an angle means the sky, and anything else a plane. A SkyCoord, even
        a Galactocentric one, is seen from the Sun, unless this is a length, its *x*,
        *y* and *z* surround the Sun, or ``velocities`` are along them: then it is in
        space, along its own axes.
    mass_column, magnitude_column : str or int, optional
        The column of masses, or of magnitudes to stand in for them. Blanks, masses of 0
        or less, and sentinels such as -99 and 99.99 count as missing.
    masses, velocities : `~astropy.units.Quantity` or array, optional
        In place of columns: a mass for each row, and a velocity along each coordinate.
        On the sky, these are motions east and north, such as ``pmra`` and ``pmdec``.
    radial_velocity : `~astropy.units.Quantity`, optional
        The cluster's, from the Sun, for `velocities`. By default, its stars' median.
    motion_columns : sequence of str or int, optional
        A column of motions for each coordinate, and then perhaps their errors.
    motion_unit : `~astropy.units.Unit` or str, optional
        Their unit. With none anywhere, it is mas/yr on the sky and otherwise km/s.
    cos_dec : bool, optional
        Whether the motion in longitude includes the latitude's cosine, as Gaia's does.
    selection : Selection, optional
        Where the survey looked. Stars outside it are dropped, with a warning if they
        are over 2%. For positions in space, it is in *x* and *y*.

    Attributes
    ----------
    name : str
        The cluster's name.
    n_stars : int
        The number of rows in use. ``len(cluster)`` counts positions.
    n_dropped, n_outside : int
        The numbers of rows without a position, and outside the selection.
    n_without_mass : int or None
        The number with a position but no mass, if a column was named.

    Examples
    --------
    >>> import astropy.units as u
    >>> from qplus import Cluster
    >>> cluster = Cluster([[0, 0], [3, 0], [3, 4]] * u.pc)
    >>> cluster.mst_lengths
    <Quantity [3., 4.] pc>
    """

    def __init__(
        self,
        data: Any,
        *,
        distance: u.Quantity | str | None = None,
        name: str = "cluster",
        columns: Sequence[str | int] | None = None,
        unit: u.UnitBase | str | None = None,
        mass_column: str | int | None = None,
        magnitude_column: str | int | None = None,
        masses: Any = None,
        velocities: Any = None,
        radial_velocity: u.Quantity | str | None = None,
        motion_columns: Sequence[str | int] | None = None,
        motion_unit: u.UnitBase | str | None = None,
        cos_dec: bool | None = None,
        selection: Selection | None = None,
    ) -> None:
        self.name = name
        options: dict[str, Any] = {
            "distance": distance,
            "columns": columns,
            "unit": unit,
            "mass_column": mass_column,
            "magnitude_column": magnitude_column,
            "radial_velocity": radial_velocity,
            "motion_columns": motion_columns,
            "motion_unit": motion_unit,
            "cos_dec": cos_dec,
        }
        check_motion_options(options)
        selection = as_selection(selection)
        catalog = with_warning_if_stacked(as_catalog(data))
        rows = with_components(
            catalog,
            options,
            has_selection=bool(selection),
            moves_in_space=are_in_space(velocities),
        )
        self._catalog, self._options = with_given_columns(*rows, masses, velocities)
        self._line_of_sight: Sequence[float] | None = None
        # The stars that these systems were merged from, and any line of sight since.
        self._before_pruning: tuple[Cluster, Sequence[float] | None] | None = None
        self._warned: tuple[str, ...] = ()
        self._load(selection)
        check_velocities_suit(velocities, self._read)

    def __len__(self) -> int:
        return len(self._points)

    def __repr__(self) -> str:
        return f"<Cluster {self.name!r}: {len(self)} positions in {self.dimensions}D>"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was read, dropped, merged and assumed; of motions, once in use."""
        motions = motions_read(self)
        of_motions = () if motions is None else motions.notes
        # A cut to the bound stars has said where the motions are from.
        return self._notes + tuple(n for n in of_motions if n not in self._notes)

    @property
    def dimensions(self) -> int:
        """The number of coordinates, 2 or 3."""
        return int(self._points.shape[1])

    @property
    def distance(self) -> u.Quantity | None:
        """The cluster's distance in pc, or None if it is unknown."""
        return self._distance.value

    @property
    def distance_origin(self) -> str:
        """Where the distance came from, or why there is none."""
        return self._distance.origin

    @property
    def selection(self) -> Selection | None:
        """Where the survey looked, if that was given."""
        return None if self._window is None else self._window.selection

    def completeness(self, positions: u.Quantity) -> Floats:
        """Return the chance that a star would be in the catalog: 1 with no selection.

        Parameters
        ----------
        positions : `~astropy.units.Quantity`
            Of shape ``(..., 2)``, in the coordinates of `positions`. They are looked up
            in a raster of the selection, 256 to 768 pixels across.
        """
        if self._window is None:
            return np.ones(positions.shape[:-1])
        return self._window(positions.to_value(self._scale.unit) / self._scale.value)

    @cached_property
    def positions(self) -> u.Quantity:
        """The ``(N, 2)`` or ``(N, 3)`` positions, read-only.

        From the sky, these are offsets east and north: in pc, or in degrees if there
        is no distance.
        """
        return _read_only(self._sized(self._points))

    @cached_property
    def table(self) -> Table:
        """The input's row for each position.

        A merged system has that of its member nearest the cluster's center. Of exact
        duplicates, it has the one whose cells come first as text.
        """
        table = self._catalog.table
        return table[leading_rows(table, self._system, self._star_points)]

    @property
    def order(self) -> Indices:
        """The indices of `positions` from the center outward, read-only.

        Random draws made in this order do not depend on row order, frame or unit.
        """
        return _read_only(self._shape.order)

    @property
    def stars(self) -> QTable:
        """Each star's ``system``, and its own ``mass`` if a column was named.

        ``system`` is the index into `positions`, and ``mass`` is NaN if unknown. The
        rows follow `order`, and within a system go from the least mass up.
        """
        masses = None if self._masses is None else self._masses.values
        return stars_in_order(self._system, self.order, masses)

    @cached_property
    def coords(self) -> SkyCoord | None:
        """Each position's direction in ICRS, or None for a cluster not on the sky."""
        if self._plane is None or not self._read.in_icrs:
            return None
        return SkyCoord(*self._plane.deproject(self._points), unit=u.rad)

    @cached_property
    def membership(self) -> Table:
        """Every row of the input, with the system that it became.

        ``system`` is the index into `positions`, and ``n_members`` the number of
        rows that share it. ``system_ra`` and ``system_dec``, or ``system_x`` and so on,
        give its position. All are masked for a row that was dropped or cut. If the
        input has one of those names already, the new columns start with ``qplus_``.
        """
        if self.coords is None:
            axes = dict(zip("xyz", self.positions.T, strict=False))
        else:
            axes = {"ra": self.coords.ra.to(u.deg), "dec": self.coords.dec.to(u.deg)}
        return membership_table(self._catalog.table, self._system, axes)

    @cached_property
    def masses(self) -> u.Quantity | None:
        """Each position's total mass, read-only; or None if no column was named.

        Members with no mass add nothing, and it is NaN if none has one. From magnitudes
        it is the total flux, in maggies.
        """
        masses = self._masses
        return masses and _read_only(total_masses(self._system, masses.values))

    @property
    def velocities(self) -> u.Quantity | None:
        """Each position's velocity in km/s in the cluster's own frame, read-only.

        They are along the axes of `positions`, and NaN for a system with no motion.
        This is None if the data have no motions, and raises `QPlusError` if theirs
        cannot be used. See :doc:`/motions`.
        """
        return self._system_motions[0]

    @property
    def velocity_errors(self) -> u.Quantity | None:
        """The errors of `velocities` from those of the motions, if there are any."""
        return self._system_motions[1]

    @cached_property
    def unpruned(self) -> "Cluster":
        """The cluster before any close pairs were merged, seen in the same way."""
        if self._before_pruning is None:
            return self
        stars, line_of_sight = self._before_pruning
        is_alike = stars.dimensions == self.dimensions
        return stars if is_alike else stars._projected(line_of_sight)

    @cached_property
    def radius(self) -> u.Quantity:
        """The greatest distance of any position from their mean."""
        return self._sized(self._shape.radii.max())

    @property
    def mean_separation(self) -> u.Quantity:
        """The mean distance between two positions, over all pairs."""
        return self._sized(self._shape.separations[0])

    @property
    def max_separation(self) -> u.Quantity:
        """The greatest distance between two positions."""
        return self._sized(self._shape.separations[1])

    @cached_property
    def mst_lengths(self) -> u.Quantity:
        """The N - 1 edges of the minimum spanning tree, shortest first, read-only."""
        return _read_only(self._sized(self._shape.tree[1]))

    @property
    def mst_edges(self) -> Indices:
        """The ``(N - 1, 2)`` indices of those edges' ends in `positions`, read-only."""
        return _read_only(self._shape.tree[0])

    @cached_property
    def graph(self) -> "nx.Graph":
        """The minimum spanning tree as a frozen `networkx.Graph`.

        Nodes are indices into `positions`; each edge's ``weight`` is its length, in
        their unit.
        """
        import networkx as nx  # slow to import, and few analyses need it

        edges, lengths = self.mst_edges, self.mst_lengths.value
        graph = nx.empty_graph(len(self))
        graph.add_weighted_edges_from(
            zip(*edges.T.tolist(), lengths.tolist(), strict=True)
        )
        return nx.freeze(graph)

    def _sized(self, lengths: Any) -> u.Quantity:
        # Multiplying by the Quantity itself takes several times as long.
        return u.Quantity(lengths * self._scale.value, self._scale.unit)

    @cached_property
    def _scale(self) -> u.Quantity:
        if not self._read.on_sky:
            return u.Quantity(1.0, self._read.unit)
        return (1 * u.rad).to(u.deg) if self.distance is None else self.distance

    @cached_property
    def _shape(self) -> Shape:
        return Shape(self._points)

    @cached_property
    def _motions(self) -> Motions | None:
        table = self._catalog.table
        return find_velocities(table, self._placed, self._distance, self._options)

    @cached_property
    def _system_motions(self) -> tuple[u.Quantity | None, ...]:
        if self._motions is None:
            return None, None
        is_projected = self.dimensions < self._star_points.shape[1]
        view = view_along(self._line_of_sight) if is_projected else None
        masses = None if self._masses is None else self._masses.values
        both = self._motions.of_systems(self._system, masses, view)
        return tuple(None if each is None else _read_only(each) for each in both)

    def _load(self, selection: Selection | None) -> None:
        options = self._options
        read = read_positions(self._catalog, options["columns"], options["unit"])
        self._notes = (*self._catalog.notes, f"Positions from {read.origin}.")
        self._placed = placed = place(read, selection)
        self._read, self._plane, self._star_points, self._window, self._outside = placed
        present = self._read.present
        self.n_stars, self.n_dropped = int(present.sum()), int((~read.present).sum())
        self.n_outside = len(present) - self.n_stars - self.n_dropped
        if self.n_dropped:
            self._warn(dropped_note(self._catalog, read))
        if selection is not None:
            self._notes += (f"Seen through {selection}.",)
        if self.n_outside:
            note, is_many = outside_note(self.n_outside, self.n_stars)
            self._warn(note, quietly=not is_many)
        self._distance = choose_distance(options["distance"], self._catalog, self._read)
        for warning in (*read.warnings, *self._distance.warnings):
            self._warn(warning)
        self._read_masses()

        # On the sky, _points are in units of the distance; _scale gives their size.
        self._points = self._star_points
        # For each row of the table, the index of its position; -1 if it has none.
        self._system = np.where(present, np.cumsum(present) - 1, -1)
        self._merge_duplicates("at exactly the same position as another")

    def _regrouped(self, points: Floats, labels: Indices) -> "Cluster":
        """Return the cluster in which position ``i`` became ``points[labels[i]]``."""
        other = object.__new__(type(self))
        vars(other).update({k: v for k, v in vars(self).items() if k not in _CACHED})
        other._regroup(points, labels)
        return other

    def _projected(self, line_of_sight: Sequence[float] | None) -> "Cluster":
        points = self._points[:, :2]
        if line_of_sight is not None:
            points = seen_along(self._points, np.array(line_of_sight))
        flat = self._regrouped(points, np.arange(len(self)))
        flat._line_of_sight = line_of_sight
        if self._before_pruning is not None:
            flat._before_pruning = self._before_pruning[0], line_of_sight
        if len(flat) > 1:
            flat._merge_duplicates("directly behind another")
        return flat

    def _regroup(self, points: Floats, labels: Indices) -> None:
        self._points = points
        self._system = np.where(self._system < 0, -1, labels[self._system])

    def _merge_duplicates(self, where: str) -> None:
        first, labels = distinct(self._points)
        if len(first) == 1:
            raise QPlusError(
                f"All the stars ({len(self):,}) are at one point, so there is no "
                f"structure to measure. Check that the right columns were read: "
                f"{self._read.origin}."
            )
        if repeats := len(self) - len(first):
            self._warn(f"Merged {counted(repeats, 'duplicate')} {where}.")
            self._regroup(self._points[first], labels)

    def _read_masses(self) -> None:
        columns = self._options["mass_column"], self._options["magnitude_column"]
        self._masses = read_masses(self._catalog.table, *columns)
        present = self._read.present
        self.n_without_mass = None
        if self._masses is not None:
            self.n_without_mass = int(np.isnan(self._masses.values[present]).sum())
            self._notes += (self._masses.note(present),)

    def _warn(self, note: str, *, quietly: bool = False) -> None:
        self._notes += (note,)
        # The rows are read again for a later selection.
        if not (quietly or note in self._warned):
            self._warned += (note,)
            warnings.warn(note, QPlusWarning, stacklevel=4)


_CACHED = {k for k, v in vars(Cluster).items() if isinstance(v, cached_property)}


def motions_read(cluster: Cluster) -> Motions | None:
    """Return the stars' motions if anything has asked for them; never read them."""
    return vars(cluster).get("_motions")


def shape_of(cluster: Cluster) -> Shape:
    """Return the geometry that the cluster has computed, in no particular unit."""
    return cluster._shape


def _read_only(values: Any) -> Any:
    # Measures share these arrays, so none may change them for the others.
    view = values.view()
    view.flags.writeable = False
    return view
