"""The tables of a VOTable."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

from qplus.core.errors import QPlusWarning
from qplus.io.catalog import Catalog
from qplus.io.columns.frames import declare_frame
from qplus.io.limits import Limits
from qplus.io.times import names_time

CUT_SHORT = (
    "The archive cut this table short at its row limit, so stars may be missing. "
    "Fetch it again with no limit."
)


def read_votable(text: str, limits: Limits) -> Iterator[Catalog]:
    """Yield each table."""
    from astropy.io import votable

    limits.check_rows(text.count("<TR>"))
    # The text is decoded already, so the declaration's encoding no longer holds.
    body = text.partition("?>")[2] if text.lstrip().startswith("<?xml") else text
    document = votable.parse(io.BytesIO(body.encode()), verify="ignore")
    if any(info.value == "OVERFLOW" for info in document.iter_info()):
        warnings.warn(CUT_SHORT, QPlusWarning, stacklevel=2)
    systems = {system.ID: system for system in document.iter_coosys()}
    for element in document.iter_tables():
        table = element.to_table(use_names_over_ids=True)
        _declare_frames(element, list(table.itercols()), systems)
        for param in element.params:
            if names_time(param.name):
                table.meta[param.name] = f"{param.value} {param.unit or ''}".strip()
        yield Catalog(table, title=element.name or "")


def _declare_frames(element: Any, columns: list[Any], systems: dict[str, Any]) -> None:
    """Give each column the COOSYS that its field or its group refers to."""
    of_group = {
        entry.ref: group.ref
        for group in element.iter_groups()
        for entry in group.entries
    }
    own = [
        systems.get(field.ref) or systems.get(of_group.get(field.ID, ""))
        for field in element.fields
    ]
    # Many writers give one COOSYS, and refer no field to it.
    is_for_all = len(systems) == 1 and not any(own)
    for column, system in zip(columns, own, strict=True):
        if system := next(iter(systems.values())) if is_for_all else system:
            declare_frame(column, system.system, system.equinox, is_for_all=is_for_all)
