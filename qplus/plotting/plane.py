"""Where the families of models lie on the plane of m_bar and s_bar."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse

from qplus.geometry import Floats
from qplus.library import Library
from qplus.measures.running import measure
from qplus.models import power_law
from qplus.plotting import style

_ALPHAS, _SMOOTH_STARS, _SMOOTH_DRAWS = (0, 1, 2, 2.5, 2.9), 300, 8


def draw_models(ax: Axes, rows: Table, colors: Sequence[str], smooth: str) -> None:
    """Draw the fractals of each D in these colors, and the track of smooth spheres."""
    dimensions = (
        int(style.floats(rows, "dimensions")[0]) if "dimensions" in rows.colnames else 2
    )
    library = Library.default(dimensions=dimensions)
    D, C, s_bar, m_bar = library.values(["D", "C", "s_bar", "m_bar"]).T
    for value, color in zip(np.unique(D), colors, strict=False):
        family = np.column_stack([s_bar, m_bar])[(value == D) & (C > 1)]
        ax.add_patch(_ellipse(family, color, f"fractals, $D$ = {value:.3g}"))
    track = _smooth_track(dimensions, rows["seed"][0] if "seed" in rows.colnames else 0)
    ax.plot(*track.T, ".--", color=smooth, label=r"smooth, $\alpha$ = 0 to 2.9")
    ax.set(xlabel=r"Mean separation $\bar{s}$", ylabel=r"Tree length $\bar{m}$")


def _ellipse(points: Floats, color: str, label: str) -> Ellipse:
    variances, axes = np.linalg.eigh(np.cov(points.T))
    # 1.51 standard deviations hold 68% of a Gaussian in a plane.
    width, height = 2 * 1.51 * np.sqrt(variances)
    angle = np.degrees(np.arctan2(axes[1, 0], axes[0, 0]))
    look: dict[str, Any] = {
        "facecolor": (color, 0.15),
        "edgecolor": color,
        "label": label,
    }
    return Ellipse(tuple(points.mean(axis=0)), width, height, angle=angle, **look)


def _smooth_track(dimensions: int, seed: int) -> Floats:
    rng = np.random.default_rng(int(seed))

    def place(alpha: float) -> list[float]:
        stars = power_law(_SMOOTH_STARS, alpha, seed=rng)
        return list(measure(stars, ["s_bar", "m_bar"], dimensions=dimensions).values())

    return np.mean([[place(a) for a in _ALPHAS] for _ in range(_SMOOTH_DRAWS)], axis=0)
