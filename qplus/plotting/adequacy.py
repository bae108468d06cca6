"""Why a candidate of a comparison fits or fails."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from qplus.comparison.curves import CURVES
from qplus.comparison.fit import POOR_FIT, RIVAL_ODDS, Envelope, Statistic
from qplus.plotting import style


def draw_statistic(ax: Axes, statistic: Statistic, color: str) -> None:
    """Draw the cluster's statistic against its twins', and where the test rejects."""
    ends = [
        *np.quantile(statistic.twins, [0.005, 0.995]),
        statistic.catalog,
        statistic.limit,
    ]
    low, high = min(ends), max(ends) + 0.08 * np.ptp(ends)
    bins = np.linspace(low, high, 31)
    ax.hist(statistic.twins, bins, color=color, alpha=0.6, label="Twins")
    zone = {"color": style.GRAY, "alpha": 0.2, "lw": 0, "zorder": 0}
    ax.axvspan(statistic.limit, high, label=f"Rejected (p < {POOR_FIT})", **zone)
    ax.axvline(statistic.catalog, color="black", lw=1.2, label="Cluster")
    label = f"Unlikeness to its twins\nin {statistic.name} (ln distance)"
    if statistic.name == RIVAL_ODDS:
        label = "Likeness to a rival\n(classifier's ln odds)"
    ax.set(xlim=(low, high), yticks=[])
    ax.set_xlabel(label, **style.AS_TYPED)
    ax.locator_params("x", nbins=4)


def draw_envelope(ax: Axes, envelope: Envelope, color: str) -> None:
    """Draw the curve on which the cluster is farthest out, in its global envelope."""
    ends = np.cumsum([len(curve.x) for curve in CURVES])[:-1]
    curve, residuals, widths = max(
        zip(CURVES, *(np.split(part, ends) for part in envelope), strict=True),
        key=lambda parts: abs(parts[1] / parts[2]).max(),
    )
    ratios, is_out = np.exp(residuals), abs(residuals) > widths
    band = {"color": color, "alpha": 0.35, "lw": 0}
    label = f"Global envelope of {1 - POOR_FIT:.0%} of twins"
    ax.fill_between(curve.x, np.exp(-widths), np.exp(widths), label=label, **band)
    ax.plot(curve.x, ratios, color="black", lw=1.2)
    ax.plot(curve.x[is_out], ratios[is_out], "o", color=style.RED, mec="black", ms=4)
    ax.set(xlabel=curve.x_label, ylabel=f"{curve.y_label},\ncluster / like twins")
    ax.set_title("A curve is out" if is_out.any() else "No one curve is out", size=8)
    ax.set_yscale("log", base=2)
    if curve.is_x_log:
        ax.set_xscale("log")
    # Three ticks suit any range, where a logarithmic axis's own may be none or many.
    top = float(f"{np.exp(0.8 * max(widths.max(), abs(residuals).max())):.2g}")
    ax.set_yticks([1 / top, 1, top], [f"{1 / top:.2g}", "1", f"{top:g}"])
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
