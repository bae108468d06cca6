"""1/C from the measure A, by Bayes' theorem (Jaffa et al. 2017, 4.3)."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qplus.core.errors import QPlusError, listed
from qplus.estimators.base import Estimate, Estimator, Evidence
from qplus.estimators.spacing import spacing_floor
from qplus.geometry import Floats
from qplus.library import Library

_NOTE = "barely constrained; see the manual"
# The step in 1/C from the paper's C = inf to 3, for a library with only one C.
_LONE_STEP = 1 / 3
# Of our choosing: a Gaussian A is this far out once in 16,000 clusters.
_MOST_SIGMAS = 4


@dataclass(frozen=True, kw_only=True)
class BayesC(Estimator):
    r"""Estimate :math:`1/C`, given estimates of *D* and *L*.

    Registered as ``bayes-c``. :math:`2^D` and *L* are rounded to the nearest state of
    the library that has a *C* which the prior allows. For each *C* there,

    .. math::

        P(C \mid A) \propto \frac{P(C)}{\sigma_C}
        \exp\left[-\frac{(A - \mu_C)^2}{2 \sigma_C^2}\right]

    with the library's mean and standard deviation of *A*. The estimate is the
    posterior mean and standard deviation of :math:`1/C`, the latter no less than the
    step between the library's values over :math:`\sqrt{12}`.

    Parameters
    ----------
    prior : mapping of float to float, optional
        The weight of each *C*; those left out get none. By default every *C* above 1
        has the same: 2, 3 and infinity, in the shipped library.

    Examples
    --------
    >>> import math, qplus
    >>> from qplus.estimators import BayesC
    >>> with_c_of_1 = BayesC(prior={1: 1, 2: 1, 3: 1, math.inf: 1})
    >>> stars = qplus.models.fractal(1.6, 4, 2, seed=1)
    >>> result = qplus.analyze(stars, estimators=["pca-grid", with_c_of_1])
    >>> 0 <= result.estimates["inv_C"].value <= 1
    True
    """

    prior: Mapping[float, float] | None = None

    needs = ("A", "D", "L")
    provides = ("inv_C",)
    is_deterministic = True

    def __post_init__(self) -> None:
        if self.prior is not None and not (
            isinstance(self.prior, Mapping)
            and all(0 <= weight < math.inf for weight in self.prior.values())
            and any(self.prior.values())
        ):
            raise QPlusError(
                f"The prior must give each C a weight of 0 or more, not all 0; got "
                f"{self.prior!r}."
            )

    def estimate(self, evidence: Evidence) -> dict[str, Estimate | float]:
        """Return ``inv_C``."""
        D, L, C, mean, sigma = _area_by_state(evidence.library).T
        prior = self._weights(C)
        found_D, found_L = (evidence.estimates[name].value for name in "DL")
        if not math.isfinite(found_D + found_L):
            return {"inv_C": Estimate()}

        steps = np.hypot(2**D - 2**found_D, L - found_L)
        nearest = np.where(prior > 0, steps, np.inf).argmin()
        here = (D[nearest] == D) & (L[nearest] == L)
        deviation = (evidence.measures["A"] - mean[here]) / sigma[here]
        log_likelihood = -(deviation**2) / 2 - np.log(sigma[here])
        allowed = prior[here] > 0
        posterior = prior[here][allowed] * np.exp(
            log_likelihood[allowed] - log_likelihood[allowed].max()
        )
        inverse = 1 / C[here][allowed]
        value = float(np.average(inverse, weights=posterior))
        spread = math.sqrt(np.average((inverse - value) ** 2, weights=posterior))
        floor = spacing_floor(value, np.unique(1 / C), _LONE_STEP)

        flags = {}
        state = f"D = {D[nearest]:.3g}, L = {L[nearest]:g}"
        if len(inverse) == 1:
            flags["single_c"] = (
                f"At {state}, the library and the prior offer only C = "
                f"{C[nearest]:g}, so 1/C is not measured. Try --estimator posterior."
            )
        if np.abs(deviation[allowed]).min() > _MOST_SIGMAS:
            flags["c_misfit"] = (
                f"No C fits this cluster's A at {state}, so do not quote 1/C. Try "
                f"--estimator posterior."
            )
        return {"inv_C": Estimate(value, max(spread, floor), flags=flags, note=_NOTE)}

    def _weights(self, C: Floats) -> Floats:
        prior = self.prior or {c: 1.0 for c in C.tolist() if c > 1}
        if not prior or not {c for c in prior if prior[c]} <= set(C.tolist()):
            raise QPlusError(
                f"The prior must weight only the library's values of C "
                f"({listed(f'{c:g}' for c in np.unique(C))}), and by default weights "
                f"those above 1. Change the prior or the library."
            )
        return np.array([prior.get(c, 0.0) for c in C.tolist()])


@functools.lru_cache(maxsize=8)
def _area_by_state(library: Library) -> Floats:
    """Return a row per state: D, L, C, and the mean and standard deviation of A."""
    D, L, C, area = library.values(["D", "L", "C", "A"]).T
    rows = []
    for state in library.states:
        sample = area[(state.D == D) & (state.L == L) & (state.C == C)]
        rows.append([*state, sample.mean(), sample.std(ddof=1)])
    return np.array(rows)
