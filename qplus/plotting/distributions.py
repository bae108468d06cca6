"""A parameter's posterior distribution."""

import math

import numpy as np
from matplotlib.axes import Axes

from qplus.core.errors import QPlusError
from qplus.core.wording import Wording
from qplus.estimators.base import Estimate
from qplus.plotting import style
from qplus.result.result import Result
from qplus.result.summary import is_measured


def posterior(result: Result, ax: Axes | None = None, *, parameter: str = "D") -> Axes:
    """Draw a parameter's distribution, shading its 68% and 95% credible intervals.

    Parameters
    ----------
    result : `~qplus.Result`
    ax : `~matplotlib.axes.Axes`, optional
    parameter : str, optional
        ``"D"``, ``"L"``, ``"inv_C"``, or another estimate with a distribution.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import qplus.plotting
    >>> from matplotlib.figure import Figure
    >>> stars = qplus.models.fractal(1.6, 5, 3, seed=1)
    >>> result = qplus.analyze(stars, estimators="posterior")
    >>> ax = qplus.plotting.posterior(result, Figure().subplots(), parameter="L")
    """
    estimate = result.estimates.get(parameter)
    if estimate is None or estimate.distribution is None:
        raise QPlusError(
            f"This result has no distribution of {parameter}. Name one that has, "
            f"or use an estimator that gives one."
        )
    ax = draw_estimate(style.axes_or_new(ax), estimate, parameter, result.wording)
    if not is_measured(parameter, result):
        ax.set_title("Not a measurement: no box fractal fits")
    return ax


def draw_estimate(
    ax: Axes, estimate: Estimate, parameter: str, wording: Wording
) -> Axes:
    """Draw an estimate that has a distribution."""
    distribution = estimate.distribution
    assert distribution is not None
    values, chances = np.array([distribution.values, distribution.probabilities])
    if distribution.discrete:
        ax.bar(values, chances, 0.7 * np.diff(values).min(), color=style.BLUE)
        ax.set(xticks=values, ylim=(0, 1.05), ylabel="Probability")
    else:
        step = values[1] - values[0]
        ax.plot(values, chances / step, color=style.BLUE, lw=1.2)
        for level, alpha in ((0.68, 0.55), (0.95, 0.25)):
            inside = np.linspace(*distribution.interval(level), 200)
            density = np.interp(inside, values, chances / step)
            shade = {"color": style.BLUE, "alpha": alpha, "lw": 0}
            ax.fill_between(inside, density, label=f"{level:.0%}", **shade)
        ax.set(xlim=(values[0] - step / 2, values[-1] + step / 2), ylim=(0, None))
        ax.set_ylabel("Probability density")
        ax.legend()
    name = wording.labels.get(parameter, parameter)
    title = f"{name} = {estimate}".replace("+/-", "±")
    if math.isfinite(estimate.lower_limit):
        title = f"Only a lower limit on {name}: {estimate.lower_limit:g}"
    ax.set_title(title, **style.AS_TYPED)
    ax.set_xlabel(style.label(parameter, symbols=wording.symbols))
    return ax
