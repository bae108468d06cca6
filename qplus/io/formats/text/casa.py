"""The region files of CASA and CARTA (CRTF), with a star at each region's center."""

import re
from collections.abc import Iterator

from qplus.core.errors import QPlusError, listed
from qplus.io.catalog import Catalog
from qplus.io.formats.text.centers import (
    PIXELS,
    SKY_SYSTEMS,
    Region,
    System,
    catalog_of,
    midpoint,
)

_CENTERED = "symbol|circle|ellipse|annulus|centerbox|rotbox|text|box"
_PAIR = re.compile(r"\[([^,\[\]]*),([^,\[\]]*)\]")
_REGION = re.compile(
    rf"(?P<sign>[-+]?)\s*(?:ann\s+)?(?:(?P<shape>{_CENTERED})|poly|line|vector)"
    rf"\s*\[\s*{_PAIR.pattern}"
)
_COORD = re.compile(r"\bcoord\s*=\s*(\w+)")
_QUOTED = re.compile(r"""(?<![\d.])("[^"]*"|'[^']*')""")
# CASA writes 3 digits of degrees, but any angle with dots is in degrees.
_DOTTED = re.compile(r"\d+\.\d+\.[\d.]+")


def recognizes(head: str) -> bool:
    """Tell whether a file begins as CRTF does."""
    first = next(_statements(head[:10_000]), (0, ""))[1]
    is_global = first.startswith("global") and _COORD.search(first)
    return head.startswith("#CRTF") or bool(is_global or _REGION.match(first))


def read(text: str) -> Iterator[Catalog]:
    """Yield the table of centers."""
    default, regions = "j2000", []
    for number, statement in _statements(text):
        name = coord[1] if (coord := _COORD.search(statement)) else default
        if statement.startswith("global"):
            default = name
            continue
        if name not in SKY_SYSTEMS:
            raise QPlusError(
                f"Line {number} has coordinates in {name.upper()}. Save the regions in "
                f"one of: {listed(map(str.upper, SKY_SYSTEMS))}."
            )
        regions.append(_region(number, statement, SKY_SYSTEMS[name]))
    yield catalog_of(regions)


def _region(line: int, statement: str, system: System) -> Region:
    found, pairs = _REGION.match(statement), _PAIR.findall(statement)
    if found and "pix" in pairs[0][0]:
        system = PIXELS
    if not (found and found["shape"] and found["sign"] != "-"):
        return Region(line, system)
    points = [(_coordinate(x), _coordinate(y)) for x, y in pairs[:2]]
    center = midpoint(system, points) if found["shape"] == "box" else points[0]
    return Region(line, system, found["shape"], center)


def _coordinate(text: str) -> str:
    text = text.strip().removesuffix("pix").removesuffix("deg")
    return f"+{text}" if _DOTTED.fullmatch(text) else text


def _statements(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.lower().split("\n"), start=1):
        if statement := _QUOTED.sub("", line).partition("#")[0].strip():
            yield number, statement
