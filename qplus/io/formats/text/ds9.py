"""DS9 region files, with a star at the center of each region.

The ``regions`` package skips physical coordinates, pandas and the older forms of a
point, and takes fifty times as long.
"""

import re
from collections.abc import Iterator

from qplus.io.catalog import Catalog
from qplus.io.formats.text.centers import (
    EQUATORIAL,
    PIXELS,
    SKY_SYSTEMS,
    Region,
    catalog_of,
)

_SYSTEMS = {
    **SKY_SYSTEMS,
    "wcs": EQUATORIAL,
    **dict.fromkeys(("image", "physical", "detector", "amplifier"), PIXELS),
}
_CENTERED = "circle|ellipse|box|annulus|point|panda|epanda|bpanda|text"
_REGION = re.compile(
    r"(?P<sign>[-+]?)\s*(?:(?:circle|box|diamond|cross|x|arrow|boxcircle)\s+(?=point))?"
    rf"(?:(?P<shape>{_CENTERED})|polygon|line|vector)"
    r"(?:\s*\(\s*|\s+)(?P<x>[-+\d.][^\s,)]*)[\s,]+(?P<y>[^\s,)]+)"
)
# DS9 saves a text region behind a #, so that other programs pass over it.
_BEFORE_TEXT = re.compile(r"(^|;)\s*#\s*(?=text\s*\(\s*[-+\d.])")
_OWN_LABEL = re.compile(r"\) *#.*\btext *=")
_LABEL = re.compile(r"""\{[^}]*\}|="[^"]*"|='[^']*'""")


def recognizes(head: str) -> bool:
    """Tell whether a file begins as a DS9 region file does."""
    first = next(_statements(head[:10_000]), (0, ""))[1]
    is_start = first in _SYSTEMS or first.startswith("global ")
    has_brackets = "(" in first and _REGION.match(first) is not None
    return head.startswith("# Region file format") or is_start or has_brackets


def read(text: str) -> Iterator[Catalog]:
    """Yield the table of centers."""
    system, regions = PIXELS, []
    for number, statement in _statements(text):
        found = _REGION.match(statement)
        if statement in _SYSTEMS:
            system = _SYSTEMS[statement]
        elif found and found["shape"] and found["sign"] != "-":
            center = found["x"], found["y"]
            regions.append(Region(number, system, found["shape"], center))
        elif not statement.startswith("global "):
            regions.append(Region(number, system))
    yield catalog_of(regions, are_labeled=_OWN_LABEL.search(text) is not None)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.lower().split("\n"), start=1):
        code = _BEFORE_TEXT.sub(r"\1", _LABEL.sub("", line)).partition("#")[0]
        yield from ((number, part.strip()) for part in code.split(";") if part.strip())
