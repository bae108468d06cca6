"""Drawing the posterior's catalogs: a box fractal, and how it was observed.

The shares here are our guesses at real catalogs. The manual's table has them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.outline import Outline
from qplus.geometry.pruning import Chance
from qplus.models import surveys
from qplus.models.box_fractal import JITTER, box_points
from qplus.models.stars import Twin
from qplus.models.steps import Shares, log_uniform
from qplus.models.twins import Observation, framed, observed
from qplus.posterior.prior import MOST_BINARIES, THRESHOLDS, Prior, Truth, draw_truth

# How a catalog is pruned (chance, dimensions), how often, and how often it has
# binaries. An astronomer who does not prune seldom expects any.
_TREATMENTS: list[tuple[Chance | None, int, float, float]] = [
    (None, 2, 0.45, 0.15),
    ("formula", 2, 0.25, 0.5),
    ("none", 2, 0.18, 0.5),
    ("none", 3, 0.12, 0.5),
]
# How often each flaw is there: in a catalog that is complete and clean, and otherwise.
_STRETCHED, _SCREENED, _BLURRED = (0.12, 0.33), (0.2, 0.4), (0.03, 0.1)
# How often field stars reach far beyond the members, and how far.
_WIDE_FIELD, _WIDE_FIELD_SIZE = 0.25, (1.25, 2)
# The range of the blur, over the root-mean-square radius.
_BLURS = (0.001, 0.03)
# N-body codes' fractals have stars only on the last level. So their variant is common
# below this 1/C, and rare above.
_LEAVES_ONLY, _VARIANT_BELOW, _VARIANT_ABOVE = 0.2, 0.28, 0.04
# It is thinned to as little as this, and this share of codes branch as the paper does.
_THINNEST, _BRANCHED_EXACTLY = 0.05, 0.2


class Scenario(NamedTuple):
    """A box fractal yet to be drawn, and how it is to be observed."""

    truth: Truth
    #: Those of the variant; otherwise None and 1.
    jitter: float | None
    thinning: float

    @classmethod
    def draw(cls, prior: Prior, rng: np.random.Generator) -> "Scenario":
        """Draw from the prior."""
        truth = draw_truth(prior, rng)
        share = _VARIANT_ABOVE if truth.inv_C > _LEAVES_ONLY else _VARIANT_BELOW
        if rng.random() >= share:
            return cls(truth, None, 1)
        jitter = None if rng.random() < _BRANCHED_EXACTLY else rng.uniform(*JITTER)
        return cls(truth, jitter, _THINNEST ** rng.random())

    @property
    def expected_stars(self) -> float:
        """The mean number in its catalog, if all of it is in view."""
        return self.truth.expected_stars * self.thinning

    def catalog(
        self, observation: Observation, rng: np.random.Generator
    ) -> Floats | None:
        """Return its unpruned stars, or None if there are hardly any."""
        D, L, C = self.truth.D, self.truth.L, self.truth.C
        stars = box_points(D, L, C, rng, jitter=self.jitter)
        if self.thinning < 1:
            stars = stars.compress(rng.random(len(stars)) < self.thinning, axis=0)
        if len(stars) < 2:
            return None
        twin = observed(framed(Twin(stars)), observation, rng)
        return None if twin is None else twin.positions


def draw_observation(truth: Truth, rng: np.random.Generator) -> Observation:
    """Draw a catalog's stretch, outline, blur, binaries and way of pruning."""
    is_flawed = truth.completeness < 1 or truth.contamination > 0
    stretch = rng.uniform(*Observation.stretch)
    stretch = stretch if rng.random() < _STRETCHED[is_flawed] else 1
    blur = log_uniform(_BLURS, rng) * (rng.random() < _BLURRED[is_flawed])
    crop, shares = _screen(rng) if rng.random() < _SCREENED[is_flawed] else (None, None)

    frequencies = [share for _, _, share, _ in _TREATMENTS]
    chance, dimensions, _, with_binaries = _TREATMENTS[
        rng.multinomial(1, frequencies).argmax()
    ]
    binaries = rng.uniform(0, MOST_BINARIES) * (rng.random() < with_binaries)
    # The limits are over the greatest radius, which can be thrice the one meant here.
    threshold = 3 * log_uniform(THRESHOLDS, rng)
    observation = Observation(
        completeness=truth.completeness,
        crops=(crop,),
        shares=shares,
        stretch=(stretch, stretch),
        contamination=(truth.contamination,) * 2,
        field_size=_WIDE_FIELD_SIZE
        if rng.random() < _WIDE_FIELD
        else Observation.field_size,
        companions=(binaries / (1 + binaries),) * 2,
        widest=(threshold / 10, threshold),
        blur=blur,
        dimensions=dimensions,
    )
    return replace(observation, pruning=(threshold, chance)) if chance else observation


def is_screened(observation: Observation) -> bool:
    """Tell whether part of the cluster may be hidden."""
    return observation.crops != (None,) or observation.shares is not None


def _screen(rng: np.random.Generator) -> tuple[Outline | None, Shares | None]:
    """Draw a crop, a mosaic or dust, which are equally likely."""
    if not (kind := rng.integers(3)):
        return surveys.crop(rng), None
    shares = (surveys.mosaic, surveys.dust)[kind - 1](rng)
    return surveys.FIELD if rng.random() < 0.6 else None, shares
