"""What a column holds, going by its UCD, its name and its unit."""

import re
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u

from qplus.core.errors import QPlusError

_UNIT_WORDS = {
    "d|deg|degs|degrees?|°|d:m:s|dms": u.deg,
    "h|hrs?|hours?|hourangle|h:m:s|hms": u.hourangle,
    "rad|radians?": u.rad,
    "arcmin": u.arcmin,
    "arcsec": u.arcsec,
    "mas": u.mas,
    "pc|parsecs?": u.pc,
    "kpc": u.kpc,
    "au": u.au,
    "ly|lyr": u.lyr,
    "km": u.km,
    "px|pix|pixels?": u.pix,
}
_SURVEY = r"gaia|e?dr\d|2mass|tmass|obj|star|source|src|coords?|mean|median"
_SKY = (
    rf"{_SURVEY}|[bj]?(?:19|20)\d\d\d?|ep(?:och)?\d+|icrs|fk[45]|stack|win|peak|sky|ii"
)
_PLANE = r"pos|positions?|coord(?:inates)?|image|win|centroid|cen|center|helio|world"
_DISTANCE = rf"{_SURVEY}|corr|corrected|value|gspphot"

# Role: its UCDs, its names, and the words that may stand before or after those.
_ROLES = {
    "ra": ("pos.eq.ra|pos_eq_ra(_main)?", "rightascension|ra|alpha|\u03b1", _SKY),
    "dec": ("pos.eq.dec|pos_eq_dec(_main)?", "declination|decl?|de|delta|\u03b4", _SKY),
    "l": ("pos.galactic.lon|pos_gal_lon", "g(al|alactic)?l(ong?|ongitude)?|l", _SKY),
    "b": ("pos.galactic.lat|pos_gal_lat", "g(al|alactic)?(latitude|lat|b)|b", _SKY),
    "x": ("pos.cartesian.x", "x", _PLANE),
    "y": ("pos.cartesian.y", "y", _PLANE),
    "z": ("pos.cartesian.z", "z", _PLANE),
    "parallax": ("pos.parallax(.trig)?", "parallax|plx", _DISTANCE),
    "distance": ("pos.distance", "distance|dist|rgeo|rpgeo|rest|d(?=k?pc)", _DISTANCE),
}  # fmt: skip
_NAMES = {
    role: re.compile(
        rf"(?P<before>(?:{words})*)(?:{names})(?P<after>(?:{words})*)"
        rf"(?P<unit>{'|'.join(_UNIT_WORDS)})?(?P<last>(?:{words})*)"
    )
    for role, (_, names, words) in _ROLES.items()
}
_SHORT_UNIT = re.compile(r"(RA|DEC?|Dec|[\W_])[dh]\W*$")
SKY_ROLES = ("ra", "dec", "l", "b")


@dataclass(frozen=True)
class Label:
    """What is known of one column."""

    name: str
    unit: u.UnitBase | None
    #: A key of _ROLES, or empty.
    role: str = ""
    #: The rest of the name, which the two columns of a pair have in common.
    family: str = ""
    #: Whether the UCD marks this as the table's main column of its kind.
    is_main: bool = False
    has_ucd: bool = False


def parse_unit(text: Any) -> u.UnitBase:
    """Return the unit that text or a unit stands for; h is the hour of angle."""
    word = str(text).strip("\"' ").lower()
    for pattern, unit in _UNIT_WORDS.items():
        if re.fullmatch(pattern, word):
            return unit
    unit = u.Unit(text, parse_strict="silent")
    if isinstance(text, str) and isinstance(unit, u.UnrecognizedUnit):
        raise QPlusError(
            f"'{text}' is not a unit. Use deg for the sky, a length such as pc for a "
            f"plane, or pix for pixels and other arbitrary units."
        )
    return unit


def is_angle(unit: u.UnitBase | None) -> bool:
    """Tell whether there is a unit and it is an angle."""
    return unit is not None and bool(unit.is_equivalent(u.deg))


def is_length(unit: u.UnitBase | None) -> bool:
    """Tell whether there is a unit and it is a length."""
    return unit is not None and bool(unit.is_equivalent(u.pc))


def names_position(name: str) -> bool:
    """Tell whether this is a customary name for a coordinate, or for a part of one."""
    if _from_name(name).role in (*SKY_ROLES, "x", "y", "z"):
        return True
    return re.fullmatch(r"(ra|dec?)_?(m|min|s|sec)", name.strip().lower()) is not None


def label_of(name: str, column: Any) -> Label:
    """Work out what a column holds."""
    label = _from_name(name)
    if getattr(column, "unit", None) not in (None, u.dimensionless_unscaled):
        label = replace(label, unit=parse_unit(column.unit))

    ucd = str((column.info.meta or {}).get("ucd") or "").lower()
    primary = ucd.split(";")[0]
    for role, (ucds, _, _) in _ROLES.items():
        # pos.distance also marks distances from a cluster's center: trust the name.
        if re.fullmatch(ucds, primary) and role != "distance":
            label = replace(label, role=role, is_main="main" in ucd, has_ucd=True)
    if primary.startswith(("stat.", "phot.", "pos.pm", "pos.angdistance")):
        return replace(label, role="")
    return label if _unit_suits(label) else replace(label, role="")


def _from_name(name: str) -> Label:
    text = re.sub(r"h+:m+:s+(\.s+)?", "hms", name.lower())
    text = re.sub(r"d+:m+:s+(\.s+)?", "dms", text).replace("°", "deg")
    squashed = re.sub(r"[\W_]", "", text)
    for role, pattern in _NAMES.items():
        if match := pattern.fullmatch(squashed):
            # RAd is in degrees, but rad is a radius, and bh may be anything.
            if match["unit"] in ("d", "h") and not _SHORT_UNIT.search(name):
                continue
            unit = parse_unit(match["unit"]) if match["unit"] else None
            computed = "_" if name.startswith("_") else ""
            family = computed + match["before"] + match["after"] + match["last"]
            return Label(name, unit, role, family)
    return Label(name, None)


def _unit_suits(label: Label) -> bool:
    if label.unit is None or isinstance(label.unit, u.UnrecognizedUnit):
        return True
    if label.role == "distance":
        return is_length(label.unit)
    if label.role in ("x", "y", "z"):
        return label.unit.is_equivalent((u.pc, u.deg, u.pix))
    return is_angle(label.unit)
