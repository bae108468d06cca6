"""The sinks or stars in a snapshot that ``splash to ascii`` wrote."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qplus.core.errors import QPlusError, QPlusWarning, listed
from qplus.io.catalog import Catalog
from qplus.io.cells import read_numbers
from qplus.io.formats.particles import set_time
from qplus.io.formats.text.headings import unit_in
from qplus.io.formats.text.plain import read_plain

_HEADER = re.compile(r"(?:\s*#.*\n)*")
_TYPES = re.compile(r"^#\s*npart:(.*)", re.MULTILINE)
_COUNTS = re.compile(r"^#((?: +\d+)+) *$", re.MULTILINE)
_TIME = re.compile(r"#\s*time:(?:.*?\((?P<unit>.*)\))?.*\n#\s*(?P<time>\S+)")
_BETWEEN_LABELS = re.compile(r"\s{2,}|(?<=\])\s|\s(?=itype)")
# A type's name is right-aligned in 12 characters, after a space.
_TYPE = re.compile(r" .{12}")
_WANTED = ("sink", "star")


def recognizes(head: str) -> bool:
    """Tell whether the header counts the particles of each type."""
    header = _header(head)
    return bool(_TYPES.search(header) and _COUNTS.search(header))


def read(text: str) -> Iterator[Catalog]:
    """Yield the sinks, or else the stars, or else every particle."""
    header = _header(text)
    labels = _BETWEEN_LABELS.split(header.rstrip().rpartition("\n")[2].strip("# "))
    catalog = read_plain(text, names=labels)
    if time := _TIME.search(header):
        (value,) = read_numbers(np.array([time["time"]])).tolist()
        unit = unit_in(
            re.sub(r"(?<=yr)s|ea(?=rs?\b)|(?<=year)s", "", time["unit"] or "")
        )
        # With --code, the header still names a unit, but no column has one.
        is_bare = not any("[" in label for label in labels)
        set_time(catalog.table, value, None if unit is None or is_bare else 1 * unit)

    kinds = _kinds(header, catalog)
    found = {
        str(k): n for k, n in zip(*np.unique(kinds, return_counts=True), strict=True)
    }
    chosen = next((k for word in _WANTED for k in found if word in k.lower()), None)
    others = listed(f"{n:,} {kind}" for kind, n in found.items() if kind != chosen)
    if chosen is None:
        warnings.warn(
            f"It has no sinks or stars, so all its particles are read: {others}.",
            QPlusWarning,
            stacklevel=2,
        )
        yield catalog
        return
    note = f"Read the {found[chosen]:,} {chosen} particles"
    note += f", and passed over {others}." if others else "."
    stars = catalog.subset(np.flatnonzero(kinds == chosen), note)
    yield replace(stars, unchosen=("itype", catalog))


def _header(text: str) -> str:
    return header[0].replace("\xa0", " ") if (header := _HEADER.match(text)) else ""


def _kinds(header: str, catalog: Catalog) -> np.ndarray:
    """Return the name of each particle's type."""
    counts = [int(count) for count in " ".join(_COUNTS.findall(header)).split()]
    line = "".join(line.rstrip() for line in _TYPES.findall(header))
    line = re.sub(" ?sink / black( hole)?", f" {'sink':>12}", line)  # too long to fit
    splittings = (re.split(r"\s{2,}", line.strip()), _TYPE.findall(line), line.split())
    names = next((names for names in splittings if len(names) == len(counts)), None)
    if names and "itype" in catalog.table.colnames:
        by_number = {number: name.strip() for number, name in enumerate(names, start=1)}
        numbers = read_numbers(catalog.table["itype"]).tolist()
        return np.array([by_number.get(number, "other") for number in numbers])
    if names and sum(counts) == len(catalog.table):
        return np.repeat([name.strip() for name in names], counts)
    raise QPlusError(
        "Its npart lines do not match its rows, so the stars cannot be told from the "
        "gas. Write it again, or delete those lines to read every row."
    )
