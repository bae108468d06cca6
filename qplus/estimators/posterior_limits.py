"""The posterior's estimates, with the flags and the limits that they need."""

import math
from dataclasses import replace

import astropy.units as u

from qplus.estimators.base import Estimate, Evidence
from qplus.estimators.distribution import Distribution
from qplus.estimators.parameters import clump_flags
from qplus.models.box_fractal import WORDING
from qplus.posterior.model_checking import GoodnessOfFit

# These are of our choosing, and change no distribution.
# A distribution is against an edge if the outer twentieth of the prior holds this much.
_AT_EDGE = 0.25
_LIMIT_RISK = 0.05
# Goodwin-Whitworth fractals read 3% low at D = 1.6, and 10% low at 2.4. An uncertainty
# under this share of D does not cover that. Their 1/C of 0 reads as up to about 0.3.
# Both were chosen on simulations, for few misses with no flag; `validate --flaws`.
_LEAST_RELATIVE_ERROR, _LEAVES_ONLY = 0.075, 0.3
_READS_LOW = (
    "D may well be higher than its interval says: the fractals of N-body codes "
    "(Goodwin & Whitworth 2004) look like this, and read 0.05 to 0.25 too low. Allow "
    "for that in any upper limit on D."
)


def estimates_of(
    distributions: dict[str, Distribution], evidence: Evidence, fit: GoodnessOfFit
) -> dict[str, Estimate]:
    """Return the estimates of D, L and 1/C, with their flags and any lower limit."""
    found = {k: _estimate(k, each, evidence, fit) for k, each in distributions.items()}
    D, inv_C = found["D"], found["inv_C"]
    found["inv_C"] = replace(
        inv_C, flags={**clump_flags(D.value, inv_C.value), **inv_C.flags}
    )
    if D.uncertainty < _LEAST_RELATIVE_ERROR * D.value and inv_C.value < _LEAVES_ONLY:
        found["D"] = replace(D, flags={**D.flags, "high_d": _READS_LOW})
    return found


def _estimate(
    name: str, distribution: Distribution, evidence: Evidence, fit: GoodnessOfFit
) -> Estimate:
    flags, limit = dict(fit.flags), math.nan
    if side := _edge_touched(name, distribution):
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


def _edge_touched(name: str, distribution: Distribution) -> str | None:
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
