"""What a grid can tell at all: found against true, for twins that were held out."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D

from qplus.comparison.fit import Fit
from qplus.geometry import Floats
from qplus.plotting import style
from qplus.plotting.parameter_axis import MARGIN, ParameterAxis, axes_of

_MISSED = {"marker": "x", "ms": 3, "mew": 0.7, "ls": "none", "color": "black"}


def draw_recovery(part: SubFigure, fit: Fit, color: str, columns: int) -> None:
    """Draw a panel for each parameter, with at most so many in a row."""
    assert fit._grid is not None
    axes = axes_of(fit)
    shape = math.ceil(len(axes) / columns), min(columns, len(axes))
    for cell, axis in zip(part.add_gridspec(*shape), axes, strict=False):
        _panel(part.add_subplot(cell), axis, fit._grid.trials[axis.name], color)
    what = "runs" if fit.details["n_runs"] > 1 else "snapshots of the one run"
    part.suptitle(f"Found against true, for held-out {what}", size=9, weight="bold")
    keys = [
        Line2D(
            [],
            [],
            marker="o",
            ms=2,
            lw=0.5,
            color=color,
            label="Median and 95% interval",
        ),
        Line2D([], [], label="It misses the truth", **_MISSED),
    ]
    part.legend(handles=keys, loc="outside lower center", ncols=2)


def _panel(ax: Axes, axis: ParameterAxis, trials: Floats, color: str) -> None:
    truth, low, median, high = trials
    holds = (low <= truth) & (truth <= high)
    # Twins with one truth stand side by side, in a part of the gap to the next.
    gap = min(np.median(np.diff(axis.place_of(axis.values))) / 2, 1.6 * MARGIN)
    x = axis.value_at(axis.place_of(truth) + gap * np.linspace(-0.5, 0.5, len(truth)))
    ax.vlines(x, low, high, color=color, lw=0.4, alpha=0.15)
    ax.plot(x[holds], median[holds], "o", color=color, ms=2, mew=0)
    ax.plot(x[~holds], median[~holds], **_MISSED)
    ends = axis.value_at(np.array([-MARGIN, 1 + MARGIN]))
    ax.plot(ends, ends, color="black", lw=0.6)
    for own, word in ((ax.xaxis, "True"), (ax.yaxis, "Found")):
        axis.apply(own)
        own.set_label_text(style.typed_label(f"{word} {axis.name}", axis.unit))
    error = math.sqrt(np.mean((axis.even(median) - axis.even(truth)) ** 2))
    unit = "dex" if axis.is_log else axis.unit or ""
    rms = f"RMS error {float(f'{error:.2g}'):g} {unit}".strip()
    title = f"{rms}\nTruth in interval: {holds.mean():.0%}"
    ax.set_title(title, size=8, **style.AS_TYPED)
    ax.set_box_aspect(1)
