"""Where the posterior gives no answer, or one that needs a warning."""

import math
from dataclasses import replace

import astropy.units as u

from qplus.estimators.base import Estimate, Evidence
from qplus.estimators.distribution import Distribution
from qplus.estimators.parameters import MISFIT
from qplus.models.box_fractal import WORDING
from qplus.posterior.model import Misfit
from qplus.posterior.prior import FEWEST_SYSTEMS, THRESHOLDS, Prior, most_stars

# These are of our choosing, and change no distribution.
# A distribution is against an edge if the outer twentieth of the prior holds this much.
_AT_EDGE = 0.25
_LIMIT_RISK = 0.05
_LIKE_CLUMPS = (
    "A fractal with this D and 1/C is a few dense clumps in an even spread of stars. "
    "Plain clumps among field stars look the same, and often pass the test of fit. "
    "Quote D, L and 1/C only if 'qplus compare' prefers the box fractal."
)


def reason_for_none(evidence: Evidence, prior: Prior) -> str | None:
    """Return why the cluster is beyond what the model was trained on, if it is."""
    systems, pruning = evidence.cluster, evidence.pruning
    if len(systems) < FEWEST_SYSTEMS:
        return (
            f"The posterior needs {FEWEST_SYSTEMS} systems, and this cluster has "
            f"{len(systems)}. Try the default estimators, which go down to 10."
        )
    stars = len(systems) + (pruning.merges if pruning else 0)
    if stars > most_stars(prior):
        return (
            f"No cluster in the posterior's prior has {stars:,} stars. Train one with "
            f"a greater D or L, using 'qplus train'."
        )
    if pruning is not None and pruning.threshold > THRESHOLDS[1] * systems.radius:
        return (
            f"The pruning threshold is over {THRESHOLDS[1]:.0%} of the radius, which "
            f"leaves too little structure for the posterior. Check the distance and "
            f"the unit, or lower the threshold."
        )
    return None


def estimates_of(
    distributions: dict[str, Distribution], evidence: Evidence, fit: Misfit
) -> dict[str, Estimate]:
    """Return the estimates of D, L and 1/C, with their flags and any lower limit."""
    found = {k: _estimate(k, each, evidence, fit) for k, each in distributions.items()}
    D, inv_C = found["D"], found["inv_C"]
    # A level has 2^(3 - C - D) times the stars of the next, so here the first has most.
    if inv_C.value * (3 - D.value) > 1:
        found["inv_C"] = replace(
            inv_C, flags={"like_clumps": _LIKE_CLUMPS, **inv_C.flags}
        )
    return found


def _estimate(
    name: str, distribution: Distribution, evidence: Evidence, fit: Misfit
) -> Estimate:
    flags, limit = {}, math.nan
    if fit.is_atypical:
        flags[MISFIT] = _misfit_in_words(fit)
    if side := _edge_reached(name, distribution):
        flags["prior_edge"] = (
            f"{WORDING.labels[name]} is against the edge of the prior, so the "
            f"true value may be {side}. Quote a limit, or widen the prior with "
            f"'qplus train'."
        )
        if (name, side) == ("L", "higher"):
            limit = distribution.quantile(_LIMIT_RISK)
    if name == "L" and (seen := _levels_seen(evidence)) < distribution.quantile(0.84):
        limit = min(distribution.quantile(_LIMIT_RISK), seen)
        flags["l_unresolved"] = (
            f"Pruning erases the levels beyond {seen:g}, so L is only a lower limit. "
            f"If the closest pairs are not binaries, lower the threshold."
        )
    return Estimate(
        distribution.mean,
        distribution.std,
        distribution=distribution,
        lower_limit=limit,
        flags=flags,
    )


def _misfit_in_words(fit: Misfit) -> str:
    cause = f"this cluster is unlike the nearest ones, most of all in its {fit.trait}"
    if fit.rival:
        cause = f"the {fit.rival!r} family explains this cluster better"
    return (
        f"The box fractal does not fit: {cause}. The D, L and 1/C in its record are "
        f"those of the closest fractal, and are not measurements. Run 'qplus compare' "
        f"to see if another model fits."
    )


def _edge_reached(name: str, distribution: Distribution) -> str | None:
    shares = distribution.probabilities
    outer = max(len(shares) // 20, 1)
    if sum(shares[-outer:]) > _AT_EDGE:
        return "higher"
    first, second, *_ = distribution.values
    # A 1/C that starts at 0 can go no lower.
    is_true_end = name == "inv_C" and first < second - first
    return "lower" if sum(shares[:outer]) > _AT_EDGE and not is_true_end else None


def _levels_seen(evidence: Evidence) -> float:
    """Return the last level whose cubes, of side 2R / 2^level, pass the threshold."""
    pruning = evidence.pruning
    if pruning is None or pruning.merges <= pruning.pairs_left:
        return math.inf
    ratio = (evidence.cluster.radius / pruning.threshold).to_value(u.one)
    return math.floor(math.log2(2 * ratio))
