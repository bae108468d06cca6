"""The prior, and drawing catalogs from it."""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from qplus.core.errors import QPlusError
from qplus.geometry.pruning import Chance
from qplus.models import expected_count, fractal, observe
from qplus.models.limits import MAX_STARS

#: The fewest systems that the posterior is trained on, as in the paper's states.
FEWEST_SYSTEMS = 20
#: The range of the pruning threshold over the radius: 0.03 pc in 300 to 0.12 pc.
THRESHOLDS = (1e-4, 0.25)

_LIMITS = {
    "D": (0.1, 3),
    "L": (1, 20),
    "inv_C": (0, 2),
    "completeness": (0.01, 1),
    "contamination": (0, 0.9),
}
# From here on, our guesses at real catalogs. The manual's table of the prior has them.
_FLAW_ABSENT = 0.1
_MOST_BINARIES = 0.6
# How a catalog is pruned (chance, dimensions), how often, and how often it has
# binaries. An astronomer who does not prune seldom expects any.
_TREATMENTS: list[tuple[Chance | None, int, float, float]] = [
    (None, 2, 0.4, 0.2),
    ("formula", 2, 0.25, 0.5),
    ("none", 2, 0.2, 0.5),
    ("none", 3, 0.15, 0.5),
]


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


class Draw(NamedTuple):
    """An unpruned catalog of radius about 1 pc, and how it is to be pruned."""

    stars: u.Quantity
    threshold: u.Quantity
    #: None if it is left unpruned.
    chance: Chance | None


@dataclass(frozen=True, kw_only=True)
class Prior:
    """The clusters and catalogs that a `Posterior` is trained on.

    Each parameter is uniform over its range, but for a share of perfect catalogs.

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
    contamination: tuple[float, float] = (0.0, 0.2)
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
        if not 10 * FEWEST_SYSTEMS <= stars <= MAX_STARS:
            raise QPlusError(
                f"This prior's richest clusters have {stars:.3g} stars, and must have "
                f"{10 * FEWEST_SYSTEMS} to {MAX_STARS:,}. Change the greatest D, L "
                f"or 1/C."
            )


def most_stars(prior: Prior) -> float:
    """Return about the most stars that a catalog from this prior can have."""
    richest = Truth(*(getattr(prior, name)[1] for name in Truth._fields))
    return richest.expected_stars * (1 + _MOST_BINARIES)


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


def draw_catalog(truth: Truth, rng: np.random.Generator) -> Draw:
    """Draw a catalog, with a random outline, binaries and way of pruning."""
    shares = [share for _, _, share, _ in _TREATMENTS]
    chance, dimensions, _, with_binaries = _TREATMENTS[
        rng.multinomial(1, shares).argmax()
    ]
    threshold = math.exp(rng.uniform(*np.log(THRESHOLDS)))
    widest = threshold * 10 ** -rng.random()
    stars = observe(
        fractal(truth.D, truth.L, truth.C, seed=rng),
        completeness=truth.completeness,
        contamination=truth.contamination,
        # With one outline only, the network would read the cluster's size from it.
        field_shape="round" if rng.random() < 2 / 3 else "square",
        field_radius=rng.uniform(1, 1.25) * u.pc if rng.random() < 0.5 else None,
        binaries=rng.uniform(0, _MOST_BINARIES) * (rng.random() < with_binaries),
        separations=[widest / 30, widest] << u.pc,
        dimensions=dimensions,
        seed=rng,
    )
    return Draw(stars, threshold * u.pc, chance)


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
