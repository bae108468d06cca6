"""The box fractal's parameters, and the limits on them whoever estimates them."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from qplus.estimators.base import Estimate
from qplus.geometry import Floats
from qplus.library import Library
from qplus.models.box_fractal import WORDING
from qplus.posterior.model_checking import MISFIT, UNTESTED, GoodnessOfFit, Obstacle
from qplus.posterior.prior import Prior

PARAMETERS = ("D", "L", "inv_C")
#: The flags that the test of fit can raise.
FIT_FLAGS = (MISFIT, UNTESTED, "high_d", "like_clumps")

#: The advice for a C that may be too low, whoever finds it.
IF_LOW_C = "Check for field stars, which look the same. Either can raise D."
# The highest D of Jaffa et al. (2017), and the chance of it that a 95% interval allows.
_HIGH_D, _UPPER_TAIL = 2.32, 0.025
_IF_HIGH_D = (
    f"D may be {_HIGH_D} or more, where a fractal looks smooth and D cannot be "
    f"measured. Go by the verdict, and quote no upper limit on D."
)
_LIKE_CLUMPS = (
    "The closest box fractals are a few dense clumps in an even spread of stars. Plain "
    "clumps among field stars look the same, and often pass the test of fit. Quote D, "
    "L and 1/C only if 'qplus compare' prefers the box fractal."
)


def spacing_floor(value: float, states: Floats, lone_step: float) -> float:
    """Return the standard deviation of a value spread evenly over one step.

    The step is that between the distinct ``states`` near the value, or ``lone_step``
    if there is only one. A library cannot tell apart the values within a step.
    """
    step = lone_step
    if len(states) > 1:
        step = float(np.interp(value, states, _steps(*states)))
    return step / math.sqrt(12)


@functools.lru_cache(maxsize=32)
def _steps(*states: float) -> Floats:
    return np.gradient(states)


def has_values(estimates: Mapping[str, Estimate]) -> bool:
    """Tell whether any of D, L and 1/C has an estimate."""
    return not all(math.isnan(estimates[name].value) for name in PARAMETERS)


def limit_flags(estimates: Mapping[str, Estimate]) -> Iterator[tuple[str, str]]:
    """Yield a flag for each of the three limits that Jaffa et al. (2017) state."""

    def one_sigma(name: str, side: int) -> float:
        estimate = estimates[name]
        is_known = not math.isnan(estimate.uncertainty)
        return estimate.value + (side * estimate.uncertainty if is_known else 0)

    if one_sigma("L", -1) <= 3:
        yield (
            "low_l",
            "L may be 3 or less: too few levels to show a fractal. Try a deeper "
            "catalog, or describe the clumps with --measure mst_groups.",
        )
    if one_sigma("D", +1) >= _HIGH_D:
        yield "high_d", _IF_HIGH_D
    if one_sigma("inv_C", +1) >= 1:
        yield "low_c", f"C may be 1 or less, which hides the lower levels. {IF_LOW_C}"


def fit_to(
    estimates: Mapping[str, Estimate], fit: GoodnessOfFit, library: Library
) -> GoodnessOfFit:
    """Return the test of fit as it bears on these estimates, with all its flags."""
    if not has_values(estimates):
        return fit
    if obstacle := fit.obstacle or _beyond(fit.model.prior, estimates, library):
        words = (
            f"It is not known whether a box fractal fits, as D, L and 1/C assume: the "
            f"test of fit {obstacle.cause}. {obstacle.cure}"
        )
        return GoodnessOfFit(fit.model, fit.systems, obstacle, flags={UNTESTED: words})
    if fit.flags:
        return fit
    # The network's own view shows two kinds of cluster for which a pass says little.
    heads, flags = fit.model.heads, {}
    D, _, inv_C, *_ = heads.means(fit.probabilities)[0]
    if fit.probabilities[0][0, heads.values[0] >= _HIGH_D].sum() > _UPPER_TAIL:
        flags["high_d"] = _IF_HIGH_D
    return replace(fit, flags=flags | clump_flags(D, inv_C))


def clump_flags(D: float, inv_C: float) -> dict[str, str]:
    """Return a flag if such a fractal has most of its stars on its first level."""
    # A level has 2^(3 - C - D) times the stars of the next.
    return {"like_clumps": _LIKE_CLUMPS} if inv_C * (3 - D) > 1 else {}


def _beyond(
    prior: Prior, estimates: Mapping[str, Estimate], library: Library
) -> Obstacle | None:
    """Tell if an estimate comes from states of the library that the test never saw."""
    for index, name in enumerate(PARAMETERS):
        (low, high), value = getattr(prior, name), estimates[name].value
        if low <= value <= high or math.isnan(value):
            continue
        states = [(D, L, 1 / C if C else math.inf)[index] for D, L, C in library.states]
        if min(states) < low if value < low else max(states) > high:
            return Obstacle(
                f"knows only fractals with {WORDING.labels[name]} from {low:g} to "
                f"{high:g}, and the library goes beyond them",
                "Train a posterior that covers its states, using 'qplus train'.",
            )
    return None
