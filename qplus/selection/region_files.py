"""DS9 and CASA region files, as DS9 and CASA read them.

The parsers of ``regions`` misread some lines with no warning. Those are first rewritten
in a form that they read correctly, or refused.
"""

import re
import warnings
from typing import Any

import regions

from qplus.core.errors import QPlusError, QPlusWarning, counted
from qplus.io.quiet import TAKING_TURNS
from qplus.selection.shapes import USABLE, Shapes

# The parsers find shapes in a comment that is indented, or that has a semicolon.
_COMMENT = re.compile(r"^[ \t]*#(?! (?:text|composite)\().*", re.M)
_DS9_SHAPE = re.compile(
    r"(?:^|(?<=;))([ \t]*[+-]?)(circle|ellipse|annulus|box|polygon)\b([^#;\n]*)",
    re.M | re.I,
)
# What each shape needs, and the fewest numbers that give it.
_DS9_NEEDS = {
    "circle": ("one center and radius", 3),
    "ellipse": ("a center and two radii", 4),
    "annulus": ("a center and two radii", 4),
    "box": ("a center, a width and a height", 4),
    "polygon": ("3 or more vertices", 6),
}
_CASA_NUMBERS = re.compile(r"\[[^=\n]*\]")
_CASA_BOX = re.compile(r"\bbox ?\[\[([^],]+),([^],]+)\],\[([^],]+),([^],]+)\]\]")


def from_text(text: str) -> Shapes:
    """Return the footprint in a DS9 or CASA region file, or refuse all of it."""
    is_casa = text.lstrip().startswith("#CRTF")
    text = _COMMENT.sub("", text)
    found = _casa_regions(text) if is_casa else _ds9_regions(text)
    shapes = [region for region in found if not _is_label(region)]
    if labels := len(found) - len(shapes):
        note = f"Left {counted(labels, 'label')} out of the footprint."
        warnings.warn(note, QPlusWarning, stacklevel=2)
    # The parser counts pixels from 0, and DS9's files and catalogs from 1.
    return Shapes(shapes, origin=0 if is_casa else 1, in_order=is_casa)


def _ds9_regions(text: str) -> Any:
    # What is in braces is a caption or a tag, and can look like anything.
    text = re.sub(r"\{[^}\n]*\}", "{}", text)
    return _parsed(_DS9_SHAPE.sub(_plain_ds9_shape, text), "ds9")


def _plain_ds9_shape(found: re.Match[str]) -> str:
    sign, kind, numbers = (
        found[1],
        found[2].lower(),
        re.findall(r"[^\s,()|]+", found[3]),
    )
    needs, fewest = _DS9_NEEDS[kind]
    spare = len(numbers) - fewest
    # The parser would drop the rest of a circle's line, which may be a second shape.
    if spare < 0 or (kind == "circle" and spare) or (kind == "polygon" and spare % 2):
        raise _unusable(f"{found[0].strip()} is not {needs}")
    if kind in ("ellipse", "box") and not spare:
        numbers.append("0")  # the angle, or it would halve an ellipse's second axis
    if kind == "annulus" and re.fullmatch(r"[0.]+\D?", numbers[2]):
        kind, numbers = "circle", [*numbers[:2], numbers[-1]]
    return f"{sign}{kind}({','.join(numbers)}) "


def _casa_regions(text: str) -> Any:
    # The parser skips a vertex that has a space inside its brackets.
    text = _CASA_NUMBERS.sub(lambda found: "".join(found[0].split()), text)
    # It takes a box's span in longitude for its width, even near a pole or across 0.
    text = _CASA_BOX.sub(r"poly[[\1,\2],[\3,\2],[\3,\4],[\1,\4]]", text)
    found = _parsed(text, "crtf")
    if "pix" not in text and any(isinstance(r, regions.PixelRegion) for r in found):
        raise QPlusError(
            "Its regions name no coordinate system. Add one to each line, such as "
            "coord=J2000."
        )
    return found


def _parsed(text: str, dialect: str) -> Any:
    with TAKING_TURNS, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = regions.Regions.parse(text, format=dialect)
        except Exception as error:  # its parsers raise many kinds
            raise QPlusError(
                f"It is not a DS9 or CASA region file, a MOC or a FITS image ({error})."
            ) from error
    for message in (str(warning.message) for warning in caught):
        if re.match('"(physical|detector|amplifier|linear)"|A coordinate', message):
            raise QPlusError(
                "Its regions are in pixels, or name no coordinate system. Save them "
                "in one such as fk5, or in image coordinates for stars in pixels."
            )
        # Its other warnings are of colors and the like.
        if not re.match("DS9 |Found duplicate", message):
            raise _unusable(re.sub(r",? skipping\.$", "", message).rstrip("."))
    return found


def _unusable(cause: str) -> QPlusError:
    return QPlusError(f"It has a line that cannot be used: {cause}. {USABLE}")


def _is_label(region: Any) -> bool:
    is_text = isinstance(region, regions.TextSkyRegion | regions.TextPixelRegion)
    return is_text or region.meta.get("type") == "ann"
