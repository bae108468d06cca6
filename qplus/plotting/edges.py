"""The cumulative distribution of the tree's edges."""

import math

import numpy as np
from matplotlib.axes import Axes

from qplus.cluster.cluster import Cluster
from qplus.core.errors import QPlusError
from qplus.geometry import Floats
from qplus.library.states import State, draw
from qplus.models import expected_count
from qplus.plotting import style
from qplus.result.result import Result
from qplus.result.summary import is_measured

_SHARES = np.linspace(0, 1, 201)
_STARS_PER_STATE, _FEWEST, _MOST = 5000, 2, 20
_DASHES = (":", "-.", "--", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), "-")


def cumulative_edges(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the cluster's tree edges against those of the library's models for each C.

    The models have the library's *D* and *L* that are nearest to the estimates. They
    are drawn afresh from the result's seed, up to 20 of each; a band holds 68% of them.

    Parameters
    ----------
    result : `~qplus.Result`
    ax : `~matplotlib.axes.Axes`, optional

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import qplus.plotting
    >>> from matplotlib.figure import Figure
    >>> result = qplus.analyze(qplus.models.fractal(1.6, 4, 3, seed=1))
    >>> ax = qplus.plotting.cumulative_edges(result, Figure().subplots())
    """
    if not (states := nearest_states(result)):
        raise QPlusError("With no estimate of D and L, there are no models to compare.")
    ax, rng = style.axes_or_new(ax), np.random.default_rng(result.meta["seed"])
    for index, state in enumerate(states):
        count = int(np.clip(_STARS_PER_STATE / expected_count(*state), _FEWEST, _MOST))
        draws = (draw(state, rng)[:, : result.systems.dimensions] for _ in range(count))
        curves = [_curve(Cluster(model)) for model in draws]
        low, middle, high = np.percentile(curves, [16, 50, 84], axis=0)
        color = style.COLORS[index % len(style.COLORS)]
        C = r"\infty" if math.isinf(state.C) else f"{state.C:g}"
        ax.fill_betweenx(_SHARES, low, high, color=color, alpha=0.2, lw=0)
        dashes = _DASHES[index % len(_DASHES)]
        ax.plot(middle, _SHARES, color=color, ls=dashes, lw=1.2, label=f"$C = {C}$")
    ax.plot(_curve(result.systems), _SHARES, color="black", lw=1.5, label="Cluster")
    ax.set(xscale="log", ylim=(0, 1), ylabel="Cumulative share")
    ax.set_xlabel("Edge / largest separation")
    models = "Models with" if is_measured("D", result) else "None fits; closest is"
    ax.set_title(f"{models} $D$ = {states[0].D:.3g}, $L$ = {states[0].L}")
    ax.legend(loc="upper left", handlelength=1.8)
    return ax


def nearest_states(result: Result) -> list[State]:
    """Return the library's states at the D and L nearest to the estimates, if any."""
    D, L = (result.estimates[name].value for name in "DL")
    if not math.isfinite(D + L):
        return []
    states = result.library.states
    nearest = min(states, key=lambda s: math.hypot(2**s.D - 2**D, s.L - L))
    return [state for state in states if state[:2] == nearest[:2]]


def _curve(cluster: Cluster) -> Floats:
    return np.quantile((cluster.mst_lengths / cluster.max_separation).value, _SHARES)
