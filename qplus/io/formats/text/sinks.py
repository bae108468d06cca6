"""FLASH's and Phantom's records of their sinks, which list them all at every step."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qplus.core.errors import QPlusError, counted
from qplus.io.catalog import Catalog
from qplus.io.cells import read_numbers
from qplus.io.formats.particles import set_time
from qplus.io.formats.text.plain import read_plain
from qplus.io.times import CURE

_FLASH = r"\[0+\]\w*tag\s+\[0*1\]time\b"
_PHANTOM = r"\[0*1 +time\]\s+\[0*2 +x\]"
_HEADER = re.compile(rf"^[# \t]*((?:{_FLASH}|{_PHANTOM}).*)", re.MULTILINE)


def recognizes(head: str) -> bool:
    """Tell whether a file begins with either code's numbered names."""
    return _HEADER.match(head) is not None


def read(text: str) -> Iterator[Catalog]:
    """Yield the sinks at the last time in the file."""
    header = _HEADER.findall(text)[0]
    if is_phantom := re.match(_PHANTOM, header):
        names = [name.strip() for name in re.findall(r"\[\d+([^]]+)\]", header)]
        tag, time = "sink ID", "time"
    else:
        tag, time, *_ = names = header.split()
    # Each restart writes the header again, and may go back over earlier steps.
    catalog = read_plain(_HEADER.sub("", text), names=names)
    if catalog.table.colnames != names:
        raise QPlusError("Its rows do not fit its header. Check how it was saved.")
    known = read_numbers(catalog.table[time])
    known = known[np.isfinite(known)]
    if not known.size:
        raise QPlusError(f"Its column {time} holds no time. Check how it was saved.")
    if tag in names:
        catalog = _without_repeats(catalog, tag, time)
    if is_phantom and "mass" in names:
        catalog = _without_merged(catalog)
    rows = np.flatnonzero(read_numbers(catalog.table[time]) == known[-1])
    latest = catalog.subset(rows, f"Read {counted(len(rows), 'sink')}.")
    when = set_time(latest.table, float(known[-1]), None)
    if (count := len(np.unique(known))) > 1:
        warning = f"The file holds {count:,} times; using the last, {when}. "
        warning += CURE.format(f"{known[0]:.12g}")
        latest = replace(latest, unchosen=(time, catalog), warnings=(warning,))
    yield latest


def _without_repeats(catalog: Catalog, *keys: str) -> Catalog:
    steps = zip(*(read_numbers(catalog.table[key]) for key in keys), strict=True)
    last_rows = {step: row for row, step in enumerate(steps)}
    if not (repeats := len(catalog.table) - len(last_rows)):
        return catalog
    note = f"Passed over {counted(repeats, 'row')} that a restart wrote again."
    return catalog.subset(np.sort(list(last_rows.values())), note)


def _without_merged(catalog: Catalog) -> Catalog:
    is_gone = read_numbers(catalog.table["mass"]) < 0
    note = f"Passed over {counted(is_gone.sum(), 'row')} of merged sinks (mass < 0)."
    return catalog.subset(np.flatnonzero(~is_gone), note) if is_gone.any() else catalog
