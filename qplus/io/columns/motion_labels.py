"""What a column says of the motion that it holds: its role, unit, cosine and errors."""

import re
from functools import lru_cache
from typing import NamedTuple

import astropy.units as u
from astropy.table import Table

from qplus.io.columns import vocabulary
from qplus.io.columns.labels import Label, ucd_of

_AFFIXES = f"(?:{vocabulary.MOTION_AFFIXES})*"
# Beyond this, a name is a sentence.
_MOST_CHARACTERS = 40
_WHOLE_UNIT = r"(?<![a-z])(?:{})(?:\W*-1)?(?![a-z])"


class Role(NamedTuple):
    """The coordinate that a column is the motion of."""

    name: str
    #: The rest of the column's name, which partners share; None if it is no help.
    family: str | None


def motion_role(label: Label) -> Role | None:
    """Return the role in a column's name, or else its UCD or its description."""
    if role := _role_in_name(label.name):
        return role
    # A mistaken UCD must not turn a position or a parallax into a motion.
    if label.claims:
        return None
    for patterns, text in (
        (vocabulary.MOTION_UCDS, ucd_of(label)),
        (vocabulary.MOTION_DESCRIPTIONS, label.description),
    ):
        for name, pattern in patterns.items():
            if re.match(pattern, text) and "stat.error" not in ucd_of(label):
                return Role(name, None)
    return None


def stated_unit(table: Table, label: Label) -> u.UnitBase | None:
    """Return a column's own unit, or else one in its name or its description."""
    own = getattr(table[label.name], "unit", None)
    if isinstance(own, u.UnrecognizedUnit):
        return motion_unit_in(str(own)) or own
    if own not in (None, u.one):
        return own
    return motion_unit_in(label.name) or motion_unit_in(label.description)


def motion_unit_in(text: str) -> u.UnitBase | None:
    """Return the first unit of motion that is written in some text."""
    for pattern, unit in vocabulary.MOTION_UNITS.items():
        if re.search(_WHOLE_UNIT.format(pattern), text.lower()):
            return unit
    return None


def stated_cosine(label: Label) -> bool | None:
    """Tell whether a motion in longitude has cos(latitude) in it, if it says."""
    for text in (label.name.lower(), label.description):
        if re.search(vocabulary.WITHOUT_COSINE, text):
            return False
        if re.search(vocabulary.WITH_COSINE, text):
            return True
    return None


def errors_of(label: Label, labels: list[Label]) -> Label | None:
    """Return the column of a column's errors, such as e_pmRA or pmra_error."""
    own = stem(label.name)
    names = {
        own[:place] + mark + own[place:]
        for mark in vocabulary.ERROR_MARKS
        for place in (range(len(own) + 1) if len(mark) > 1 else (0, len(own)))
    }
    found = [other for other in labels if stem(other.name) in names]
    if not found and ucd_of(label):
        found = [c for c in labels if ucd_of(c) == f"stat.error;{ucd_of(label)}"]
        return found[0] if len(found) == 1 else None
    return found[0] if found else None


@lru_cache(maxsize=4096)
def stem(name: str) -> str:
    """Return a name in lower case, without its punctuation, unit or cosine."""
    text = re.sub(r"^\[\d+\]", "", name.strip().lower())  # FLASH numbers its columns
    units = map(_WHOLE_UNIT.format, vocabulary.MOTION_UNITS)
    for pattern in (*units, vocabulary.WITHOUT_COSINE, vocabulary.WITH_COSINE):
        text = re.sub(pattern, " ", text)
    return re.sub(r"\[.*\]|[\W_]", "", text)


@lru_cache(maxsize=4096)
def _role_in_name(name: str) -> Role | None:
    text = stem(name)
    if len(text) > _MOST_CHARACTERS or re.search(r"\d{9}", text):
        return None
    for role, names in vocabulary.MOTIONS.items():
        pattern = f"(?P<before>{_AFFIXES})(?:{names})(?P<after>{_AFFIXES})"
        if match := re.fullmatch(pattern, text):
            return Role(role, match["before"] + match["after"])
    return None
