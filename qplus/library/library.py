"""The Library class."""

import functools
import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, SupportsIndex

import numpy as np
from astropy.table import Table

from qplus.core.arguments import Seed, as_count, as_dimensions, as_seed, as_tuple
from qplus.core.errors import QPlusError
from qplus.core.plugins import sources
from qplus.core.version import __version__
from qplus.geometry import Floats
from qplus.library.building import simulate
from qplus.library.states import State, state_grid
from qplus.library.storage import read_library, write_library
from qplus.measures.running import PAPER_MEASURES, Measure, resolve_measures
from qplus.models import expected_count
from qplus.parallel.engine import Engine

#: The settings of the shipped 2D library: 12 times the paper's number, and its year.
DEFAULT_REALIZATIONS = 1200
DEFAULT_SEED = 2017


@dataclass(frozen=True, eq=False, repr=False)
class Library:
    """The measures of simulated fractals, which estimators compare a cluster with.

    Get one from `default`, `build` or `read`, and treat it as read-only.

    Attributes
    ----------
    table : `~astropy.table.Table`
        A row per cluster: ``D``, ``L``, ``C``, then each dimensionless measure.
    meta : dict
        How it was built: ``seed``, ``realizations``, ``dimensions``,
        ``qplus_version``, and ``measures``, which maps each to its distribution.

    Examples
    --------
    >>> from qplus import Library
    >>> len(Library.default().states)
    65
    >>> Library.build([(1.5, 5, 3), (2.0, 4, 3)], realizations=5)
    <Library of 2 states x 5 realizations in 2D, seed 2017>
    """

    table: Table
    meta: dict[str, Any]

    def __repr__(self) -> str:
        return (
            f"<Library of {len(self.states)} states x {self.meta['realizations']} "
            f"realizations in {self.meta['dimensions']}D, seed {self.meta['seed']}>"
        )

    # Copies sent to a worker are equal, so what estimators derive from them is cached.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Library) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # A worker has the shipped libraries already.
        if self is _shipped(self.meta["dimensions"]):
            return _shipped, (self.meta["dimensions"],)
        return super().__reduce_ex__(protocol)

    @property
    def _identity(self) -> tuple[str, tuple[str, ...], int]:
        return self.fingerprint, self.measures, self.meta["dimensions"]

    @classmethod
    def default(cls, *, dimensions: int = 2) -> "Library":
        """Return the shipped library of the paper's 65 states.

        Parameters
        ----------
        dimensions : {2, 3}, optional
            Whether its clusters were measured in projection or in space.
        """
        return _shipped(as_dimensions(dimensions))

    @classmethod
    def build(
        cls,
        states: Iterable[tuple[float, int, float]] | None = None,
        *,
        realizations: int = DEFAULT_REALIZATIONS,
        measures: Iterable[Measure] = PAPER_MEASURES,
        dimensions: int = 2,
        seed: Seed = DEFAULT_SEED,
        jobs: int = 1,
        scheduler: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: bool | None = False,
    ) -> Self:
        """Simulate and measure a new library. The defaults give the shipped one.

        Parameters
        ----------
        states : iterable of (D, L, C), optional
            By default, the paper's 65.
        realizations : int, optional
            Clusters per state. One with fewer than 10 stars is drawn again.
        measures : iterable of str or callable, optional
            Dimensionless measures. ``bayes-c`` uses ``A``; ``pca-grid`` uses the rest.
        dimensions : {2, 3}, optional
            Whether to measure the clusters in projection or in space.
        seed : int or `numpy.random.Generator`, optional
            The same seed gives the same library, wherever it is built.
        jobs, scheduler, checkpoint : optional
            Where to run, and how to resume, as in `analyze_many`.
        progress : bool or None, optional
            Whether to show a progress bar on standard error. None shows one only in a
            terminal or a notebook.
        """
        plugins = resolve_measures(as_tuple(measures))
        if not plugins:
            raise QPlusError("A library needs at least one measure.")
        meta: dict[str, Any] = {
            "seed": as_seed(seed),
            "realizations": as_count(realizations, "realizations", 2),
            "dimensions": as_dimensions(dimensions),
            "measures": sources(plugins),
            "qplus_version": __version__,
        }
        table = simulate(
            state_grid() if states is None else _checked(states),
            plugins,
            meta,
            Engine.checked(jobs, scheduler),
            checkpoint=checkpoint,
            progress=progress,
        )
        return cls(table, meta)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """Load a library that `write` saved.

        Parameters
        ----------
        path : path-like
        """
        return cls(*read_library(path))

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Save the library as a FITS table.

        Parameters
        ----------
        path : path-like
        overwrite : bool, optional
            Whether to replace an existing file.
        """
        write_library(path, self.table, self.meta, overwrite=overwrite)

    @functools.cached_property
    def states(self) -> tuple[State, ...]:
        """The distinct (D, L, C), in ascending order."""
        rows = self.values(State._fields)
        # Sorting only the rows where the state changes is far quicker than all.
        changes = rows[np.r_[True, np.any(rows[1:] != rows[:-1], axis=1)]]
        return tuple(
            State(D, int(L), C) for D, L, C in np.unique(changes, axis=0).tolist()
        )

    @functools.cached_property
    def measures(self) -> tuple[str, ...]:
        """The names of the measured columns."""
        return tuple(self.table.colnames[len(State._fields) :])

    @functools.cached_property
    def fingerprint(self) -> str:
        """A short hash of the contents, which results record."""
        values = self.values(self.table.colnames).astype("<f8")
        return hashlib.sha256(values.tobytes()).hexdigest()[:12]

    def values(self, names: Iterable[str]) -> Floats:
        """Return columns as one array, with a row per cluster.

        Parameters
        ----------
        names : iterable of str
            Among ``D``, ``L``, ``C`` and `measures`.
        """
        names = list(names)
        if missing := [name for name in names if name not in self.table.colnames]:
            raise QPlusError(
                f"The library has no measure {missing[0]!r}. Build one that has, with "
                f"'qplus library build --measure {missing[0]}'."
            )
        return np.column_stack([np.asarray(self.table[n], dtype=float) for n in names])


def as_library(
    library: Library | str | os.PathLike[str] | None, dimensions: int
) -> Library:
    """Return the library given, by object or path, or else the shipped one."""
    if library is None:
        return Library.default(dimensions=dimensions)
    if not isinstance(library, Library):
        library = Library.read(library)
    if library.meta["dimensions"] != as_dimensions(dimensions):
        raise QPlusError(
            f"The library was measured in {library.meta['dimensions']}D and this "
            f"analysis is in {dimensions}D. Set dimensions, or use another library."
        )
    return library


@functools.cache
def _shipped(dimensions: int) -> Library:
    return Library.read(Path(__file__).parents[1] / f"data/library_{dimensions}d.fits")


def _checked(states: Iterable[tuple[float, int, float]]) -> list[State]:
    checked = []
    for state in states:
        if np.shape(state) != (3,):
            raise QPlusError(f"Each state must be (D, L, C); got {state!r}.")
        expected_count(*state)
        if state[2] == 0:
            raise QPlusError("A library's C must be above 0, as it estimates 1/C.")
        checked.append(State(float(state[0]), int(state[1]), float(state[2])))
    if not checked:
        raise QPlusError("A library needs at least one state.")
    return list(dict.fromkeys(checked))
