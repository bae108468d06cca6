"""The physical units and the time of a snapshot in GADGET's layout."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import astropy.units as u
from astropy.table import Table

from qplus.io.formats.hdf5.store import Group, number
from qplus.io.formats.particles import named_unit, set_time


class Dimension(NamedTuple):
    """A kind of quantity, and how GADGET stores it."""

    cgs: u.UnitBase
    #: The attributes that give its unit: GADGET's and AREPO's, GIZMO's, and SWIFT's.
    names: tuple[str, ...]
    #: The powers of the scale factor and of h that make a stored value physical.
    of_a: float = 0
    of_h: float = 0


LENGTH = Dimension(
    u.cm, ("UnitLength_in_cm", "UnitLength_In_CGS", "Unit length in cgs (U_L)"), 1, -1
)
MASS = Dimension(
    u.g, ("UnitMass_in_g", "UnitMass_In_CGS", "Unit mass in cgs (U_M)"), 0, -1
)
VELOCITY = Dimension(
    u.cm / u.s, ("UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS"), 0.5, 0
)
_TIME = Dimension(u.s, ("Unit time in cgs (U_t)",))

_GROUPS = ("Header", "Parameters", "Units", "Cosmology")
# What a dataset says of itself: in AREPO and GADGET-4, in SWIFT, and in EAGLE.
_TO_CGS = (
    "to_cgs",
    "Conversion factor to CGS (not including cosmological corrections)",
    "CGSConversionFactor",
)
_POWER_OF_A = ("a_scaling", "a-scale exponent", "aexp-scale-exponent")
_POWER_OF_H = ("h_scaling", "h-scale exponent", "h-scale-exponent")


@dataclass(frozen=True)
class CodeUnits:
    """What the attributes of a snapshot say of its units."""

    root: Group

    def of(self, dimension: Dimension, dataset: Any = None) -> u.Quantity | None:
        """Return the physical size of a stored 1, if the file gives it."""
        unit, _ = self._stated(dimension, dataset)
        if unit is None and dimension is VELOCITY:
            # SWIFT has a unit of time in its place, and stores peculiar velocities.
            length, time = self._stated(LENGTH, None)[0], self.of(_TIME)
            return None if length is None or time is None else length / time
        if unit is None or self.scale_factor is None:
            return unit
        own = [] if dataset is None else [dataset]
        of_a, of_h = number(own, *_POWER_OF_A), number(own, *_POWER_OF_H)
        if of_h is None:
            of_h = dimension.of_h if self._are_per_h else 0
        of_a = dimension.of_a if of_a is None else of_a
        return named_unit(unit * self.scale_factor**of_a * self.h**of_h)

    def note(self, coordinates: Any) -> str:
        """Say what the unit of length is, and where it came from."""
        stated, origin = self._stated(LENGTH, coordinates)
        if stated is None:
            comoving = "" if self.scale_factor is None else "comoving "
            return f"The file gives no unit for its {comoving}lengths; --unit does."
        note = f"Unit of length {stated:.6g}, from {origin}"
        if self.scale_factor is not None:
            physical = self.of(LENGTH, coordinates)
            note += f", which is a physical {physical:.6g} in this cosmological run"
        return f"{note}."

    def warning(self, coordinates: Any) -> str | None:
        """Return a warning if the file gives an h, but the run is not cosmological."""
        unit = self.of(LENGTH, coordinates)
        if unit is None or self.scale_factor or self.h == 1 or not self._are_per_h:
            return None
        return (
            f"HubbleParam is {self.h:g}, but the run is not cosmological, so lengths "
            f"and masses are not divided by it. If they should be, give --unit "
            f"'{unit / self.h:.6g}'."
        )

    def set_time(self, table: Table) -> str:
        """Record the time in the table, and return the words for it."""
        time, unit = self._number("Time"), self.of(_TIME)
        length, velocity = self.of(LENGTH), self.of(VELOCITY)
        if (a := self.scale_factor) is None:
            if unit is None and length is not None and velocity is not None:
                unit = length / velocity
            return set_time(table, time, unit)
        table.meta["redshift"] = 1 / a - 1
        # All but SWIFT keep the scale factor in place of a time.
        set_time(table, time, unit)
        return f"at redshift {1 / a - 1:.4g} (a = {a:.4g}, h = {self.h:g})"

    @cached_property
    def h(self) -> float:
        """The Hubble parameter, or 1."""
        h = self._number("HubbleParam", "h")
        return h if h and h > 0 else 1

    @cached_property
    def scale_factor(self) -> float | None:
        """The scale factor of a cosmological run, or None for any other."""
        redshift = self._number("Redshift") or 0
        a = self._number("Scale-factor", "Time") or 0
        is_comoving = self._number("ComovingIntegrationOn", "Cosmological run")
        if is_comoving is None:
            # GADGET-2 and 3 do not say, but then their Time is the scale factor.
            is_comoving = math.isclose(a * (1 + redshift), 1, rel_tol=1e-4) and bool(
                redshift or self._number("OmegaLambda")
            )
        return 1 / (1 + redshift) if is_comoving and redshift > -1 else None

    @cached_property
    def _are_per_h(self) -> bool:
        """Whether to divide by h. SWIFT has none, and GIZMO's unit may hold it."""
        unit, origin = self._stated(LENGTH, None)
        if origin.endswith("In_CGS"):
            return unit is not None and unit.value == 1
        return not origin.endswith("(U_L)")

    def _stated(self, kind: Dimension, dataset: Any) -> tuple[u.Quantity | None, str]:
        places = [] if dataset is None else [(dataset, name) for name in _TO_CGS]
        places += [(node, name) for node in self._nodes for name in kind.names]
        for node, name in places:
            if (size := number([node], name) or 0) > 0:
                return named_unit(size * kind.cgs), f"{node.name.lstrip('/')}/{name}"
        return None, ""

    def _number(self, *names: str) -> float | None:
        return number(self._nodes, *names)

    @cached_property
    def _nodes(self) -> list[Any]:
        return [group.node for group in filter(None, map(self.root.child, _GROUPS))]
