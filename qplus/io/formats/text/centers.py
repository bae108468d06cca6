"""From the regions of a DS9 or CASA file to a table of their centers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusError, counted, listed
from qplus.io.catalog import Catalog
from qplus.io.cells import is_number, read_cells
from qplus.io.formats.text.values import as_column
from qplus.io.sexagesimal import parse_angle


class System(NamedTuple):
    """A coordinate system: its columns' names, and its frame unless ICRS will do."""

    names: tuple[str, str]
    frame: str = ""


EQUATORIAL = System(("ra", "dec"))
PIXELS = System(("x", "y"))
#: The systems on the sky that both programs know, by their names in lower case.
SKY_SYSTEMS = {
    **dict.fromkeys(("fk5", "j2000", "icrs"), EQUATORIAL),
    **dict.fromkeys(("fk4", "b1950"), System(("ra_b1950", "dec_b1950"), "fk4")),
    "galactic": System(("l", "b"), "galactic"),
    "ecliptic": System(("elon", "elat"), "barycentricmeanecliptic"),
}


class Region(NamedTuple):
    """A region, whose center is blank if it has none or is excluded."""

    line: int
    system: System
    shape: str = ""
    center: tuple[str, str] = ("", "")


def catalog_of(regions: Sequence[Region], *, are_labeled: bool = False) -> Catalog:
    """Return a row for each region; shapes that ``are_labeled`` need no text beside."""
    systems = {region.system for region in regions}
    if len(systems) != 1:
        found = listed(sorted("/".join(s.names) for s in systems)) or "no regions"
        raise QPlusError(
            f"It needs regions all in one coordinate system; found {found}."
        )
    system = systems.pop()
    table = Table()
    centers = zip(*(region.center for region in regions), strict=True)
    for name, cells in zip(system.names, centers, strict=True):
        table[name] = as_column([_in_degrees(cell, name) for cell in cells])
        table[name].unit = u.pix if system == PIXELS else u.deg
        if system.frame:
            table[name].meta["frame"] = system.frame
    catalog = Catalog(table, np.array([region.line for region in regions]))
    return _with_shapes(catalog, [region.shape for region in regions], are_labeled)


def midpoint(system: System, corners: Sequence[tuple[str, str]]) -> tuple[str, str]:
    """Return the center of a box from two opposite corners."""
    ends = []
    for name, cells in zip(system.names, zip(*corners, strict=True), strict=True):
        read = read_cells(np.array([_in_degrees(cell, name) for cell in cells]))
        in_hours = read.in_hours | (read.sexagesimal & ~read.in_degrees)
        ends.append(read.values * np.where(in_hours & name.startswith("ra"), 15, 1))
    if system != PIXELS:
        ends[0] = np.unwrap(ends[0], period=360)
        return str(ends[0].mean() % 360), str(ends[1].mean())
    return str(ends[0].mean()), str(ends[1].mean())


def _in_degrees(cell: str, name: str) -> str:
    """Respell radians, and an ecliptic longitude that could pass for hours."""
    number = cell.removesuffix("rad").removesuffix("r")
    if number != cell and is_number(number):
        return str(np.degrees(float(number.replace("d", "e"))))
    angle = parse_angle(cell) if name == "elon" else None
    return str(angle[0]) if angle and angle[1] == ":" else cell


def _with_shapes(catalog: Catalog, shapes: list[str], are_labeled: bool) -> Catalog:
    """Let text regions be told from the others, since they may only label those."""
    texts = shapes.count("text")
    others = len(shapes) - texts - shapes.count("")
    if not (texts and others):
        return catalog
    catalog.table["shape"] = shapes
    note = (
        f"Took {counted(texts, 'text region')} for stars, beside {others:,} of other "
        f"shapes. If the text only labels those, give --where \"shape != 'text'\"."
    )
    if are_labeled and texts < others:
        return replace(catalog, unchosen=("shape", catalog), notes=(note,))
    return replace(catalog, unchosen=("shape", catalog), warnings=(note,))
