"""What each column claims to hold, by its name, unit, UCD and description."""

import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum, auto
from functools import lru_cache
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusError
from qplus.io.columns import vocabulary
from qplus.io.columns.vocabulary import SKY, SPACE, TERMS, Term

_KINDS = {term.role: term.kind for term in TERMS}
_WORD = re.compile(r"[BJ]\d{4}|[A-Z]{2,}|[A-Z]?[^\W\d_A-Z]+|[A-Z]|\d+")
# RAd is in degrees, but rad is a radius, bh may be anything, and x_cm is a center.
_SHORT_UNIT = re.compile(
    r"(RA|DEC?|Dec|[\W\d_])[dh](?![a-z])|(?i:^(rah|dec?d))|[(\[]cm"
)
_EQUINOX_AS_UNIT = re.compile(r"\W*([a-z]*(18|19|20)\d\d[.\d]*|icrs|fk[45])\W*", re.I)
# Beyond these, a name is a sentence.
_MOST_WORDS, _MOST_OTHER_WORDS, _MOST_CHARACTERS = 10, 4, 80


class Basis(IntEnum):
    """Why a column is thought to hold a quantity, from the best reason down."""

    #: The user chose it.
    GIVEN = auto()
    MAIN_UCD = auto()
    UCD = auto()
    #: Like RAJ2000.
    NAME = auto()
    #: Like RA_fit or x_1.
    AFFIXED_NAME = auto()
    DESCRIPTION = auto()
    #: Like alpha or B, with no unit.
    AMBIGUOUS_NAME = auto()
    AFFIXED_AMBIGUOUS_NAME = auto()
    #: Cells that are written as angles.
    CONTENTS = auto()
    #: The only two or three columns of numbers.
    ONLY_NUMBERS = auto()
    DESIGNATIONS = auto()
    STALE_UCD = auto()


class Claim(NamedTuple):
    """The best reason to give a column a role."""

    basis: Basis
    #: The rest of the name, which partners have in common; None if the name is no help.
    family: str | None


@dataclass(frozen=True, eq=False)
class Label:
    """What is known of one column."""

    name: str
    unit: u.UnitBase | None = None
    #: By role, as in `vocabulary.TERMS`.
    claims: Mapping[str, Claim] = field(default_factory=dict)
    #: In lower case. It includes an equinox that stood in place of the unit.
    description: str = ""
    meta: Mapping[str, Any] = field(default_factory=dict)


def parse_unit(text: Any) -> u.UnitBase:
    """Return the unit that text or a unit stands for; h is the hour of angle."""
    word = str(text).strip("\"' ").lower()
    for pattern, unit in vocabulary.UNITS.items():
        if re.fullmatch(pattern, word):
            return unit
    if not isinstance(text, str):
        return u.Unit(text, parse_strict="silent")
    unit = _unit_named(text, u.get_current_unit_registry())
    if isinstance(unit, u.UnrecognizedUnit):
        raise QPlusError(
            f"'{text}' is not a unit. Use deg for the sky, a length such as pc for a "
            f"plane, or pix for pixels and other arbitrary units."
        )
    return unit


@lru_cache(maxsize=4096)
def _unit_named(text: str, enabled_units: object) -> u.UnitBase:
    # astropy spends milliseconds on suggestions for each word that is no unit.
    # ``enabled_units`` is only a key of the cache, since a user can enable more.
    return u.Unit(text, parse_strict="silent")


def is_angle(unit: u.UnitBase | None) -> bool:
    """Tell whether there is a unit and it is an angle."""
    return unit is not None and bool(unit.is_equivalent(u.deg))


def is_length(unit: u.UnitBase | None) -> bool:
    """Tell whether there is a unit and it is a length."""
    return unit is not None and bool(unit.is_equivalent(u.pc))


def names_angle(name: str) -> bool:
    """Tell whether this is a name for one angle on the sky, or for a part of one."""
    return any(m.term.kind == SKY and m.term.role != "both" for m in _meanings(name))


def names_position(name: str) -> bool:
    """Tell whether this is a name for a coordinate, or for a part of one."""
    return names_angle(name) or any(m.term.kind == SPACE for m in _meanings(name))


def words_of(name: str) -> list[str]:
    """Split a name at punctuation, digits and changes of case."""
    return [word.lower() for word in _WORD.findall(name)]


def labels_of(table: Table) -> list[Label]:
    """Label each column that holds one plain value per row."""
    columns = {
        name: column
        for name, column in table.columns.items()
        if isinstance(column, np.ndarray) and column.ndim == 1
    }
    labels = [_label(name, column) for name, column in columns.items()]
    # FITS numbers its UCD cards, so moving one column leaves them all out of place.
    are_stale = any(map(_contradicts_ucd, labels))
    return [_with_ucd(label, are_stale) for label in labels]


def ucd_of(label: Label) -> str:
    """Return a column's UCD in lower case, or nothing."""
    return str(label.meta.get("ucd") or "").lower()


class _Meaning(NamedTuple):
    term: Term
    family: str
    unit: u.UnitBase | None
    is_affixed: bool


@lru_cache(maxsize=4096)
def _meanings(name: str) -> tuple[_Meaning, ...]:
    """Return the terms that a name may stand for."""
    text = re.sub(r"^\[\d+\]", "", name.strip())  # FLASH numbers its columns
    text = re.sub(r"h+:m+:s+(\.s+)?", "hms", text, flags=re.IGNORECASE)
    text = re.sub(r"d+:m+:s+(\.s+)?", "dms", text, flags=re.IGNORECASE)
    words = words_of(text.replace("°", "deg"))
    if len(words) > _MOST_WORDS or len(name) > _MOST_CHARACTERS:
        return ()
    cores = list(_cores(words))
    found = []
    for term in TERMS:
        for before, core, after in cores:
            # The search spares most terms' patterns, which are slow to compile.
            match = re.search(term.names, core) and _pattern(term).fullmatch(core)
            if not match:
                continue
            is_ambiguous = bool(re.fullmatch(vocabulary.AMBIGUOUS_TAGS, "".join(after)))
            is_ambiguous &= term.clarity == "unique"
            if not _may_surround(term, before, [] if is_ambiguous else after):
                continue
            if match["unit"] in ("d", "h", "cm") and not _SHORT_UNIT.search(name):
                continue
            computed = "_" if name.startswith("_") else ""  # by VizieR
            rest = [computed, *before, *match.group("before", "after", "last"), *after]
            unit = parse_unit(match["unit"]) if match["unit"] else term.unit
            meant = term._replace(clarity="ambiguous") if is_ambiguous else term
            found.append(_Meaning(meant, "".join(rest), unit, bool(before or after)))
            break
    return tuple(found)


def _pattern(term: Term) -> re.Pattern[str]:
    affixes, units = f"(?:{term.kind.affixes})*", "|".join(vocabulary.UNITS)
    return re.compile(
        rf"(?P<before>{affixes})(?:{term.names})(?P<after>{affixes})"
        rf"(?P<unit>{units})?(?P<last>{affixes})"
    )


def _cores(words: list[str]) -> Iterator[tuple[list[str], str, list[str]]]:
    """Yield each run of words, longest first, between the words around it."""
    for others in range(min(len(words), _MOST_OTHER_WORDS + 1)):
        for start in range(others + 1):
            end = len(words) - others + start
            yield words[:start], "".join(words[start:end]), words[end:]


def _may_surround(term: Term, before: list[str], after: list[str]) -> bool:
    if term.clarity == "unique":
        return not _names_another_quantity(before + after)
    # A letter in front makes another quantity, as x_y is not y.
    is_tag = (re.fullmatch(vocabulary.TAGS, word) for word in before + after)
    return all(is_tag) and all(len(word) > 1 for word in before)


def _names_another_quantity(words: list[str]) -> bool:
    return any(re.fullmatch(vocabulary.OTHER_QUANTITIES, word) for word in words)


def _is_another_quantity(name: str) -> bool:
    # Alone, a letter such as d may be anything.
    return len(name) > 1 and _names_another_quantity(words_of(name))


def _label(name: str, column: Any) -> Label:
    """Label a column by all but its UCD."""
    info, unit = column.info, getattr(column, "unit", None)
    # astropy 6 cannot hash a unit that it does not recognize.
    describe = _described if isinstance(unit, Hashable) else _described.__wrapped__
    # Equal units can be spelled differently, and so mean different things.
    label = describe(name, str(info.description or ""), unit, str(unit))
    return replace(label, meta=info.meta) if info.meta else label


@lru_cache(maxsize=4096)  # a survey's clusters all have the same columns
def _described(
    name: str, description: str, own: u.UnitBase | None, spelling: str
) -> Label:
    meanings = _meanings(name)
    description = " ".join(description.lower().split())
    is_another = re.match(vocabulary.OTHER_DESCRIPTIONS, description) is not None
    roles = vocabulary.DESCRIPTIONS.items()
    described = [role for role, start in roles if description.startswith(start)]

    unit = next((meaning.unit for meaning in meanings if meaning.unit), None)
    if own is not None and _EQUINOX_AS_UNIT.fullmatch(spelling):
        # astropy takes B1950 for a power of the byte.
        description += f" ({spelling.lower().replace('byte', 'b')})"
    elif own not in (None, u.dimensionless_unscaled):
        unit = parse_unit(own)

    claims = {}
    is_clear = any(meaning.term.clarity == "unique" for meaning in meanings)
    if described and not (is_clear or is_another or _is_another_quantity(name)):
        claims = {role: Claim(Basis.DESCRIPTION, None) for role in described}
    for term, family, _, is_affixed in meanings:
        basis = Basis.AFFIXED_NAME if is_affixed else Basis.NAME
        is_confirmed = unit or term.role in described or re.search(r"\d{4}", family)
        if term.clarity == "ambiguous" and not is_confirmed:
            basis = Basis.AFFIXED_AMBIGUOUS_NAME if is_affixed else Basis.AMBIGUOUS_NAME
        if not is_another or (basis == Basis.NAME and term.clarity != "ambiguous"):
            claims[term.role] = Claim(basis, family)
    suited = {role: claim for role, claim in claims.items() if _suits(unit, role)}
    return Label(name, unit, suited, description)


def _suits(unit: u.UnitBase | None, role: str) -> bool:
    if unit is None or isinstance(unit, u.UnrecognizedUnit):
        return True
    # The minutes and seconds of a right ascension are labeled as times.
    return role.startswith("ra_") or bool(unit.is_equivalent(_KINDS[role].units))


def _role_in_ucd(label: Label) -> str | None:
    ucd = ucd_of(label)
    if not ucd or re.search(vocabulary.OTHER_UCD_ENDINGS, ucd):
        return None
    first, roles = ucd.partition(";")[0], vocabulary.UCDS.items()
    return next((role for role, ucds in roles if re.fullmatch(ucds, first)), None)


def _contradicts_ucd(label: Label) -> bool:
    """Tell whether a column's name or unit shows that its UCD is another column's."""
    named = {
        role
        for role, claim in label.claims.items()
        if claim.basis in (Basis.NAME, Basis.AFFIXED_NAME)
        and role in vocabulary.DESCRIPTIONS.keys() | {"parallax"}
    }
    role = _role_in_ucd(label)
    if role is None:
        return bool(named and re.match(vocabulary.OTHER_UCDS, ucd_of(label)))
    return role not in label.claims and (
        bool(named) or not _suits(label.unit, role) or _is_another_quantity(label.name)
    )


def _with_ucd(label: Label, is_stale: bool) -> Label:
    if not label.meta:
        return label
    claims, role, ucd = dict(label.claims), _role_in_ucd(label), ucd_of(label)
    if role and _suits(label.unit, role):
        if is_stale:
            claims.setdefault(role, Claim(Basis.STALE_UCD, None))
        else:
            basis = Basis.MAIN_UCD if "main" in ucd else Basis.UCD
            claims = {
                role: Claim(basis, claims[role].family if role in claims else None)
            }
    elif not is_stale and re.match(rf"{vocabulary.OTHER_UCDS}|pos\.angdistance", ucd):
        claims = {}
    return replace(label, claims=claims)
