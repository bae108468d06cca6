"""A model's stars, whose masses and motions go with them through every step."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.geometry.points import random_directions

# A companion's mass over its primary's is about even in this range (Raghavan et al.
# 2010, for stars like the Sun).
_MASS_RATIOS = (0.1, 1)
_PER_STAR = ("positions", "masses", "velocities", "errors")


@dataclass(frozen=True, eq=False)
class Twin:
    """A model's stars, at any stage of being observed; or a catalog's."""

    positions: Floats
    #: Each is None if no star has one, and NaN for a star that has none.
    masses: Floats | None = None
    velocities: Floats | None = None
    #: Twins of one run of a model are alike, so they must not test each other.
    run: int | None = None
    #: The model's unit of length, in that of the positions.
    scale: float = 1
    #: Those of the velocities, once they are measured.
    errors: Floats | None = None
    #: Whether the masses are in solar masses. Otherwise only their order is known.
    is_weighed: bool = False

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: Any) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool:  # indices are quicker
            rows = np.flatnonzero(rows)
        columns = {k: own[rows] for k, own in self._columns().items()}
        return type(self)(**vars(self) | columns)

    def in_frame(self, origin: Floats | float, unit: float) -> Self:
        """Return the stars with their positions from this origin, and in this unit."""
        positions = (self.positions - origin) / unit
        return replace(self, positions=positions, scale=self.scale / unit)

    def with_field_stars(
        self, places: Floats, dispersion: float, rng: np.random.Generator
    ) -> Self:
        """Add stars with masses like the members', and Gaussian random velocities."""
        masses = velocities = None
        if self.masses is not None:
            masses = rng.choice(self.masses, len(places))
        if self.velocities is not None:
            shape = len(places), self.velocities.shape[1]
            velocities = rng.normal(np.nanmean(self.velocities, 0), dispersion, shape)
        return self._joined(Twin(places, masses, velocities))

    def with_companions(
        self, n: int, separations: tuple[float, float], rng: np.random.Generator
    ) -> Self:
        """Give ``n`` stars a lighter companion, which moves with its primary.

        The separations are log-uniform, and isotropic in space.
        """
        least, greatest = separations
        added = self[rng.choice(len(self), n, replace=False)]
        lengths = least * (greatest / least) ** rng.random((n, 1))
        steps = lengths * random_directions(n, 3, rng)[:, : self.positions.shape[1]]
        added = replace(added, positions=added.positions + steps)
        if added.masses is not None:
            added = replace(added, masses=added.masses * rng.uniform(*_MASS_RATIOS, n))
        return self._joined(added)

    def with_errors(self, errors: Floats, rng: np.random.Generator) -> Self:
        """Measure the velocities with these Gaussian errors. A NaN leaves a gap."""
        assert self.velocities is not None
        noise = errors * rng.standard_normal(self.velocities.shape)
        return replace(self, velocities=self.velocities + noise, errors=errors)

    def merged(self, positions: Floats, labels: Indices) -> Self:
        """Return the systems in which star ``i`` became ``positions[labels[i]]``.

        Each has the mass and the motion of its heaviest star, or else of its first.
        Unlike a sum, that ranks the systems alike by mass and by brightness.
        """
        order = np.arange(len(self)) if self.masses is None else self.heaviest_first()
        first = np.unique(labels[order], return_index=True)[1]
        return replace(self[order[first]], positions=positions)

    def heaviest_first(self) -> Indices:
        """Return the order of falling mass, with any stars that have none last."""
        assert self.masses is not None
        return np.argsort(-self.masses, kind="stable")

    def _columns(self) -> dict[str, Any]:
        return {k: own for k in _PER_STAR if (own := getattr(self, k)) is not None}

    def _joined(self, others: "Twin") -> Self:
        mine, theirs = self._columns(), others._columns()
        joined: dict[str, Any] = {k: np.concatenate([mine[k], theirs[k]]) for k in mine}
        return replace(self, **joined)
