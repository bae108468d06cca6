"""The prior over a box fractal's parameters, and its catalog's flaws."""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from qplus.core.errors import QPlusError
from qplus.models import expected_count
from qplus.models.limits import MAX_STARS

#: The fewest systems that the posterior is trained on, as in the paper's states.
FEWEST_SYSTEMS = 20
#: The range of the pruning threshold over the radius: 0.03 pc in 300 to 0.12 pc.
THRESHOLDS = (1e-4, 0.25)

# The limit on a model, doubled by the field stars of the default prior.
_MOST_STARS = 2 * MAX_STARS
_LIMITS = {
    "D": (0.1, 3),
    "L": (1, 20),
    "inv_C": (0, 2),
    "completeness": (0.01, 1),
    "contamination": (0, 0.9),
}
# Our guesses at real catalogs. The manual's table of the prior has them.
_FLAW_ABSENT = 0.1
#: The greatest share of the systems that are binaries.
MOST_BINARIES = 0.6


class Truth(NamedTuple):
    """What a simulated catalog was made from."""

    D: float
    L: int
    inv_C: float
    completeness: float
    contamination: float

    @property
    def C(self) -> float:
        """The density scaling exponent."""
        return 1 / self.inv_C if self.inv_C else math.inf

    @property
    def expected_stars(self) -> float:
        """The mean number in the catalog, binaries apart."""
        members = expected_count(self.D, self.L, self.C) * self.completeness
        return members / (1 - self.contamination)


@dataclass(frozen=True, kw_only=True)
class Prior:
    """The clusters and catalogs that a `Posterior` is trained on.

    Each parameter is uniform over its range, but for a share of perfect catalogs. Any
    catalog may also be stretched, cropped or patchy; see :doc:`/posterior`.

    Parameters
    ----------
    D, L, inv_C : two numbers, optional
        The least and greatest *D*, *L* (a whole number) and 1/*C*.
    completeness, contamination : two numbers, optional
        Likewise; see `qplus.models.observe`.
    perfect : float, optional
        The share of catalogs with the greatest completeness and the least
        contamination. Of the rest, a tenth have the one and a tenth the other.

    Examples
    --------
    >>> from qplus.estimators import Prior
    >>> Prior(D=(0.5, 1.8), L=(5, 11)).inv_C
    (0.0, 0.7)
    """

    D: tuple[float, float] = (0.6, 2.6)
    L: tuple[int, int] = (3, 8)
    inv_C: tuple[float, float] = (0.0, 0.7)
    completeness: tuple[float, float] = (0.3, 1.0)
    contamination: tuple[float, float] = (0.0, 0.5)
    perfect: float = 0.4

    def __post_init__(self) -> None:
        for name in _LIMITS:
            object.__setattr__(self, name, _as_range(name, getattr(self, name)))
        if not 0 <= self.perfect < 1:
            raise QPlusError(
                f"The share of perfect catalogs must be 0 or more and below 1; got "
                f"{self.perfect}."
            )
        stars = most_stars(self)
        if not 10 * FEWEST_SYSTEMS <= stars <= _MOST_STARS:
            raise QPlusError(
                f"This prior's richest clusters have {stars:.3g} stars, and must have "
                f"{10 * FEWEST_SYSTEMS} to {_MOST_STARS:,}. Change the greatest D, L "
                f"or 1/C."
            )


def most_stars(prior: Prior) -> float:
    """Return about the most stars that a catalog from this prior can have."""
    richest = Truth(*(getattr(prior, name)[1] for name in Truth._fields))
    return richest.expected_stars * (1 + MOST_BINARIES)


def as_plain(prior: Prior) -> dict[str, Any]:
    """Return the keywords that make this prior, as JSON would hold them."""
    return {name: np.array(value).tolist() for name, value in asdict(prior).items()}


def draw_truth(prior: Prior, rng: np.random.Generator) -> Truth:
    """Draw the parameters."""
    is_perfect = rng.random() < prior.perfect
    is_complete, is_clean = (rng.random(2) < _FLAW_ABSENT) | is_perfect
    return Truth(
        rng.uniform(*prior.D),
        int(rng.integers(*prior.L, endpoint=True)),
        rng.uniform(*prior.inv_C),
        prior.completeness[1] if is_complete else rng.uniform(*prior.completeness),
        prior.contamination[0] if is_clean else rng.uniform(*prior.contamination),
    )


def _as_range(name: str, ends: Any) -> tuple[float, float]:
    least, most = _LIMITS[name]
    kind = int if name == "L" else float
    try:
        low, high = ends
        if least <= low < high <= most and (kind(low), kind(high)) == (low, high):
            return kind(low), kind(high)
    except (TypeError, ValueError):
        pass
    raise QPlusError(
        f"The prior's {name} must be two {'whole ' * (kind is int)}numbers from "
        f"{least} to {most}, the lower first; got {ends!r}."
    )
