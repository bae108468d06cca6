"""FLASH's record of its sink particles, which lists them all at every step."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from qplus.core.errors import QPlusError, QPlusWarning, counted
from qplus.io.catalog import Catalog
from qplus.io.cells import read_numbers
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
    catalog.table.meta["time"] = float(known[-1])
    rows = np.flatnonzero(times == known[-1])
    latest = np.sort(list(dict(zip(tags[rows], rows, strict=True)).values()))
    if len(latest) == len(known):
        yield catalog
        return
    note = (
        f"Read the {counted(len(latest), 'sink')} at the last time, {known[-1]:g}, and "
        f"passed over {counted(len(times) - len(latest), 'row')} of earlier steps."
    )
    warnings.warn(
        f"It holds {counted(len(np.unique(known)), 'time')}; using the last. For "
        f"another, cut the file after that time's rows.",
        QPlusWarning,
        stacklevel=2,
    )
    yield catalog.subset(latest, note)
