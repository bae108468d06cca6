"""The forward model: a model cluster, observed as a catalog was.

    stars -> stretch, turn and place -> selection -> thin to the count -> field stars
          -> binaries -> pruning

What is not known of the catalog is drawn afresh for each twin.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from qplus.geometry import Floats, kernels
from qplus.geometry.outline import Outline, rotation
from qplus.geometry.points import random_directions
from qplus.geometry.pruning import Chance, prune_points
from qplus.models.steps import Shares, companions, field_stars, seen

Range: TypeAlias = tuple[float, float]

# Our guesses at real catalogs, which the manual lists. A flaw with a range is at the
# least end of it this often, since many catalogs are free of it.
_UNSTRETCHED, _UNCONTAMINATED, _WITHOUT_BINARIES = 1 / 3, 1 / 4, 1 / 4
# In a crop: the model's size before it is stretched, and its greatest offset, over the
# field's reach. A stretch lengthens it, and may narrow it too.
_CROPPED_SIZE, _CROPPED_OFFSET = (0.85, 1.45), 0.45
# Field stars about a whole cluster reach this much farther than its members.
_FIELD_SIZE = (1, 1.25)
# A model's frame leaves out this share of its stars on each side, as a far one or two
# would otherwise set its size.
_STRAYS = 0.002


@dataclass(frozen=True, kw_only=True)
class Observation:
    """What is known of how a catalog was made. It spans a radius of about 1."""

    #: The number of stars, before pruning.
    count: int
    #: The ways that it may have been cropped, all as likely. None is the whole cluster.
    crops: tuple[Outline | None, ...] = (None,)
    shares: Shares | None = None
    stretch: Range = (1, 2.5)
    #: The shares of the catalog that are field stars, and that are companions.
    contamination: Range = (0, 0.5)
    companions: Range = (0, 0)
    #: The range of the widest binaries' separation. The closest are 30 times closer.
    widest: Range = (0.001, 0.01)
    #: The threshold over the catalog's root-mean-square radius, and the pairs to leave.
    pruning: tuple[float, Chance] | None = None


def framed(stars: Floats) -> Floats:
    """Return a model's stars about the middle of their extent, reaching about 1."""
    strays = int(_STRAYS * len(stars))
    ends = [strays, len(stars) - 1 - strays]
    low, high = np.partition(stars.T, ends).T[ends]
    return (stars - (low + high) / 2) / ((high - low).max() / 2)


def twin(
    stars: Floats, observation: Observation, rng: np.random.Generator
) -> Floats | None:
    """Return a catalog of these `framed` stars, or None if too few of them are seen."""
    paired = round(
        observation.count * _flaw(observation.companions, _WITHOUT_BINARIES, rng)
    )
    systems = observation.count - paired
    strangers = round(systems * _flaw(observation.contamination, _UNCONTAMINATED, rng))
    strangers = min(strangers, systems - 2)  # one member has no extent
    crop = observation.crops[rng.integers(len(observation.crops))]

    stretch = _flaw(observation.stretch, _UNSTRETCHED, rng)
    members = seen(_placed(stars, stretch, crop, rng), observation.shares, rng)
    if len(members) < systems - strangers:
        return None
    members = members[rng.choice(len(members), systems - strangers, replace=False)]

    field = crop or Outline.around(members, is_round=rng.random() < 0.5).grown(
        rng.uniform(*_FIELD_SIZE)
    )
    others = field_stars(strangers, field, observation.shares, 2, rng)
    if len(others) < strangers:
        return None
    points = np.concatenate([members, others])

    size = math.sqrt(points.var(axis=0).sum())
    if paired:
        widest = size * math.exp(rng.uniform(*np.log(observation.widest)))
        added = companions(points, paired, (widest / 30, widest), rng)
        points = np.concatenate([points, added])
    if observation.pruning is None:
        return points
    threshold, chance = observation.pruning
    tuned = kernels.is_tuned(len(points))
    return prune_points(points, threshold * size, chance, rng, tuned=tuned)[0].points


def _flaw(ends: Range, absent: float, rng: np.random.Generator) -> float:
    return ends[0] if rng.random() < absent else rng.uniform(*ends)


def _placed(
    stars: Floats, stretch: float, crop: Outline | None, rng: np.random.Generator
) -> Floats:
    """Return the stars that are in the field, from a random side and at any angle."""
    view = rotation(rng.uniform(0, 2 * math.pi))
    if stars.shape[1] == 3:
        # A quaternion of normal deviates is uniform over rotations.
        view = Rotation.from_quat(rng.normal(size=4)).as_matrix()[:, :2]
    turn = rotation(rng.uniform(0, 2 * math.pi))
    if crop is None:
        return stars @ (view * [1, 1 / stretch] @ turn)
    reach = np.max(crop.reach)
    size = reach * rng.uniform(*_CROPPED_SIZE) / stretch ** rng.uniform(0, 0.7)
    offset = _CROPPED_OFFSET * rng.random() * random_directions(1, 2, rng)
    points = stars @ (view * [size * stretch, size] @ turn)
    points += crop.center + reach * offset
    return points.compress(crop.contains(points), axis=0)
