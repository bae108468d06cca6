"""DS9 region files, with a star at the center of each region."""

import re

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusError, listed
from qplus.io.catalog import Catalog
from qplus.io.formats.text.values import as_column

_SYSTEMS = {
    **dict.fromkeys(("fk5", "j2000", "icrs", "wcs"), ("ra", "dec")),
    **dict.fromkeys(("fk4", "b1950"), ("ra_b1950", "dec_b1950")),
    "galactic": ("l", "b"),
    "ecliptic": ("elon", "elat"),
    **dict.fromkeys(("image", "physical", "detector", "amplifier"), ("x", "y")),
}
_CENTERED = "circle|ellipse|box|annulus|point|panda|epanda|bpanda|text"
_REGION = re.compile(
    r"(?P<sign>[-+]?)\s*(?:(?:circle|box|diamond|cross|x|arrow|boxcircle)\s+(?=point))?"
    rf"(?P<shape>{_CENTERED}|polygon|line|vector)"
    r"(?:\s*\(\s*|\s+)(?P<x>[-+\d.][^\s,)]*)[\s,]+(?P<y>[^\s,)]+)"
)


def is_regions(head: str) -> bool:
    """Tell whether a file begins as a DS9 region file does."""
    first = next(iter(_statements(head[:10_000])), (0, ""))[1]
    is_start = first in _SYSTEMS or first.startswith("global ")
    has_brackets = "(" in first and _REGION.match(first) is not None
    return head.startswith("# Region file format") or is_start or has_brackets


def read_regions(text: str) -> Catalog:
    """Return a row for each region; those with no center, or excluded, are blank."""
    system, systems = "physical", set()
    lines, rows = [], []
    for number, statement in _statements(text):
        if statement in _SYSTEMS:
            system = statement
        elif not statement.startswith("global "):
            region = _REGION.match(statement)
            is_star = region and region["sign"] != "-" and region["shape"] in _CENTERED
            rows.append((region["x"], region["y"]) if region and is_star else ("", ""))
            lines.append(number)
            systems.add(_SYSTEMS[system])
    if len(systems) != 1:
        found = listed(sorted("/".join(names) for names in systems)) or "no regions"
        raise QPlusError(
            f"It needs regions all in one coordinate system; found {found}."
        )

    names = systems.pop()
    columns = [as_column(cells) for cells in zip(*rows, strict=True)]
    for column in columns:
        column.unit = u.pix if names[0] == "x" else u.deg
    return Catalog(Table(columns, names=names), np.array(lines))


def _statements(text: str) -> list[tuple[int, str]]:
    return [
        (number, statement.strip())
        for number, line in enumerate(text.lower().split("\n"), start=1)
        for statement in re.sub(r"\{[^}]*\}", "", line).partition("#")[0].split(";")
        if statement.strip()
    ]
