"""Colors, labels and axes that the figures share."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes

from qplus.geometry import Floats
from qplus.io.cells import unmask

# From the palette of Okabe & Ito (2008), which color-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY = COLORS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GRAY = "#8C8C8C"
COLORMAP = "viridis"

#: Keywords for text that came from the user.
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
#: With more marks than this, a PDF or an SVG holds them as an image.
MOST_VECTORS = 5000


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the axes that were given, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # choosing a backend is only needed here

    return plt.subplots(layout="constrained")[1]


def label(
    name: str, unit: u.UnitBase | None = None, symbols: Mapping[str, str] | None = None
) -> str:
    """Return an axis label: a plugin's own, or else one made from the name."""
    words = name.replace("$", r"\$")
    if name.isalpha() and name.islower():
        words = f"${name}$" if len(name) == 1 else name.capitalize()
    words = (symbols or {}).get(name, words)
    return f"{words} ({unit:latex_inline})" if unit not in (None, u.one) else words


def floats(rows: Table, name: str) -> Floats:
    """Return a column as plain numbers, NaN where it is masked or absent."""
    if name not in rows.colnames:
        return np.full(len(rows), np.nan)
    values, masked = unmask(rows[name])
    return np.where(masked, np.nan, values.astype(float))


def marker_size(count: int) -> float:
    """Return a diameter in points at which so many marks stay apart."""
    return min(max(45 / math.sqrt(count or 1), 0.5), 4)


def colors_by_name(names: Iterable[str]) -> dict[str, str]:
    """Give them out by name, so that a family keeps its color from page to page."""
    return dict(zip(sorted(names), COLORS, strict=False))


def short(name: str) -> str:
    """Return a name, or the end of a long one."""
    return name if len(name) <= 20 else f"...{name[-17:]}"


def folded(name: str, width: int = 20) -> str:
    """Break a long name into lines, after an underscore if it has no space."""
    lines = textwrap.wrap(name.replace("_", "_ "), width + name.count("_") // 2)
    return "\n".join(lines).replace("_ ", "_")


def wrapped(text: str, width: int, *, unbroken: str) -> str:
    """Break a text into lines, but not at the spaces that match a pattern."""
    glued = re.sub(unbroken, "\N{NO-BREAK SPACE}", text)
    lines = textwrap.wrap(glued, width, break_long_words=False, break_on_hyphens=False)
    plain = (line.replace("\N{NO-BREAK SPACE}", " ") for line in lines)
    return "\n".join(textwrap.fill(line, width) for line in plain)


def typed_label(name: str, unit: u.UnitBase | None) -> str:
    """Return an axis label that has a user's name for a column as it was typed."""
    words = folded(name).replace("$", r"\$")
    return f"{words} ({unit:latex_inline})" if unit not in (None, u.one) else words


def number(value: float) -> str:
    """Return a tick's label, with a power of ten if that is shorter."""
    if value == 0 or 1e-3 <= abs(value) < 1e4:
        return f"{value:g}".replace("-", "\N{MINUS SIGN}")
    digits, power = f"{value:e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}{{\times}}"
    return f"${factor}10^{{{int(power)}}}$"
