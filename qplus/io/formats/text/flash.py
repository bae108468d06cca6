"""FLASH's record of its sink particles, which lists them all at every step."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qplus.core.errors import QPlusError, counted
from qplus.io.catalog import Catalog
from qplus.io.cells import read_numbers
from qplus.io.formats.particles import set_time
from qplus.io.formats.text.plain import read_plain

_HEADER = re.compile(r"^[# \t]*(\[0+\]\w*tag\s+\[0*1\]time\b.*)", re.MULTILINE)


def recognizes(head: str) -> bool:
    """Tell whether a file begins with FLASH's numbered names."""
    return _HEADER.match(head) is not None


def read(text: str) -> Iterator[Catalog]:
    """Yield the sinks at the last time in the file."""
    names = _HEADER.findall(text)[0].split()
    # Each restart writes the header again, and may go back over earlier steps.
    catalog = read_plain(_HEADER.sub("", text), names=names)
    if catalog.table.colnames != names:
        raise QPlusError("Its rows do not fit its header. Check how it was saved.")
    tags, times = (read_numbers(catalog.table[name]) for name in names[:2])
    known = times[np.isfinite(times)]
    if not known.size:
        raise QPlusError(
            f"Its column {names[1]} holds no time. Check how it was saved."
        )
    last_rows = {step: row for row, step in enumerate(zip(tags, times, strict=True))}
    if repeats := len(times) - len(last_rows):
        rows = np.sort(list(last_rows.values()))
        note = f"Passed over {counted(repeats, 'row')} that a restart wrote again."
        catalog, times = catalog.subset(rows, note), times[rows]
    rows = np.flatnonzero(times == known[-1])
    latest = catalog.subset(rows, f"Read {counted(len(rows), 'sink')}.")
    when = set_time(latest.table, float(known[-1]), None)
    if (count := len(np.unique(known))) > 1:
        warning = (
            f"The file holds {count:,} times; using the last, {when}. For others, give "
            f"--where or --group-by on the column {names[1]}."
        )
        latest = replace(latest, unchosen=(names[1], catalog), warnings=(warning,))
    yield latest
