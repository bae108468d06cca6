"""Checks on the options that make a mock catalog."""

from typing import Any

import astropy.units as u
import numpy as np

from qplus.core.errors import QPlusError
from qplus.geometry import Floats


def as_amount(value: Any, name: str, unit: u.UnitBase, count: int = 1) -> Floats:
    """Return one number or ``count``, in this unit and not negative. None is 0."""
    try:
        amount = np.asarray(0.0 if value is None else u.Quantity(value).to_value(unit))
        if (
            amount.shape in ((), (count,))
            and (np.isfinite(amount) & (amount >= 0)).all()
        ):
            return amount
    except (TypeError, ValueError):
        pass
    several = f" or {count}" if count > 1 else ""
    words = (
        f"in a unit like {unit}" if str(unit) else "with no unit, as in the snapshot"
    )
    raise QPlusError(
        f"{name}= needs one value{several}, 0 or more, {words}; got {value!r}."
    )


def check_has(values: Floats | None, what: str, **options: Any) -> None:
    """Refuse options that are given for masses or velocities which are not there."""
    given = [name for name, value in options.items() if value is not None]
    if values is None and given:
        raise QPlusError(
            f"{given[0]}= needs a snapshot with {what}, and these stars have none. "
            f"Pass one such as qplus.Cluster(xyz, {what}=...)."
        )
