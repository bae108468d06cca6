"""The tables of one file that are steps of a simulation."""

import re
from collections.abc import Sequence

from qplus.core.errors import listed
from qplus.io.catalog import Catalog
from qplus.io.times import time_in, value_of
from qplus.io.where import OtherTimeError, may_hold

_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def are_steps(catalogs: Sequence[Catalog]) -> bool:
    """Tell whether tables are snapshots: at several times, or of a known history."""
    if len(catalogs) < 2:
        return False
    times = [time_in(catalog.table) for catalog in catalogs]
    distinct = {value_of(time) for time in times if time is not None}
    return len(distinct) > 1 or any(catalog.is_superseded for catalog in catalogs)


def are_alike(one: Catalog, other: Catalog) -> bool:
    """Tell whether two tables' titles differ only in their numbers."""
    return _NUMBER.sub("", one.title) == _NUMBER.sub("", other.title)


def steps_where(steps: dict[int, Catalog], where: str | None) -> list[int]:
    """Return the indices of the steps whose times a filter does not rule out."""
    kept = [i for i, step in steps.items() if where is None or may_hold(step, where)]
    if not kept:
        times = (time_in(step.table) for step in steps.values())
        values = sorted(value_of(time) for time in times if time is not None)
        raise OtherTimeError(
            f"None of its steps has {where}. Their times are {listed(values)}."
        )
    return kept
