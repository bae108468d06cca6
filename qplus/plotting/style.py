"""Colors, labels and axes that the figures share."""

import math
from collections.abc import Mapping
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
