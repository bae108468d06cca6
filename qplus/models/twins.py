"""The forward model: a model cluster, observed as a catalog was.

    stars -> stretch, turn and place -> selection -> thin to the count -> field stars
          -> binaries -> blur -> pruning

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
from qplus.models.steps import Shares, companions, field_stars, log_uniform, seen

Range: TypeAlias = tuple[float, float]

# Our guesses at real catalogs, which the manual lists. A flaw with a range is at the
# least end of it this often, since many catalogs are free of it.
_UNSTRETCHED, _UNCONTAMINATED, _WITHOUT_BINARIES = 1 / 3, 1 / 4, 1 / 4
# In a crop: the model's size before it is stretched, and its greatest offset, over the
# field's reach. A stretch lengthens it, and may narrow it too.
_CROPPED_SIZE, _CROPPED_OFFSET = (0.85, 1.45), 0.45
# A model's frame leaves out this share of its stars on each side, as a far one or two
# would otherwise set its size.
_STRAYS = 0.002
# Nothing is known of a flat model's depth: this is its range, over the model's size.
_DEPTHS = (0.003, 0.5)


@dataclass(frozen=True, kw_only=True)
class Observation:
    """What is known of how a catalog was made. It spans a radius of about 1."""

    #: The number of stars, before pruning. With 0, it follows from the model's.
    count: int = 0
    #: With no count, the chance that a member which the selection passes is kept.
    completeness: float = 1
    #: The ways that it may have been cropped, all as likely. None is the whole cluster.
    crops: tuple[Outline | None, ...] = (None,)
    shares: Shares | None = None
    stretch: Range = (1, 2.5)
    #: The shares of the catalog that are field stars, and that are companions.
    contamination: Range = (0, 0.5)
    companions: Range = (0, 0)
    #: Field stars about a whole cluster reach this much farther than its members.
    field_size: Range = (1, 1.25)
    #: The range of the widest binaries' separation. The closest are 30 times closer.
    widest: Range = (0.001, 0.01)
    #: The error of each coordinate, over the catalog's root-mean-square radius.
    blur: float = 0
    #: The threshold over that radius, and the pairs to leave.
    pruning: tuple[float, Chance] | None = None
    #: With 3, the catalog has depths too.
    dimensions: int = 2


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
    points = unpruned(stars, observation, rng)
    return None if points is None else pruned(points, observation, rng)


def unpruned(
    stars: Floats, observation: Observation, rng: np.random.Generator
) -> Floats | None:
    """Return a `twin` as it is before pruning."""
    paired_share = _flaw(observation.companions, _WITHOUT_BINARIES, rng)
    field_share = _flaw(observation.contamination, _UNCONTAMINATED, rng)
    crop = observation.crops[rng.integers(len(observation.crops))]
    stretch = _flaw(observation.stretch, _UNSTRETCHED, rng)
    members = _placed(stars, stretch, crop, observation.dimensions, rng)
    members = seen(members, observation.shares, rng)

    if not (count := observation.count):
        found = rng.binomial(len(members), observation.completeness)
        count = int(found / (1 - field_share) / (1 - paired_share))
    paired = round(count * paired_share)
    systems = count - paired
    wanted = max(systems - round(systems * field_share), 2)  # one has no extent
    if min(len(members), systems) < wanted:
        return None
    members = members[rng.choice(len(members), wanted, replace=False)]
    others = _field_stars(systems - wanted, members, crop, observation, rng)
    if len(points := np.concatenate([members, others])) < systems:
        return None

    size = rms_radius(points)
    if paired:
        widest = size * log_uniform(observation.widest, rng)
        added = companions(points, paired, (widest / 30, widest), rng)
        points = np.concatenate([points, added])
    if observation.blur:
        points += rng.normal(0, observation.blur * size, points.shape)
    return points


def pruned(
    points: Floats, observation: Observation, rng: np.random.Generator
) -> Floats:
    """Return the systems of an `unpruned` twin."""
    if observation.pruning is None:
        return points
    threshold, chance = observation.pruning
    reach, tuned = threshold * rms_radius(points), kernels.is_tuned(len(points))
    return prune_points(points, reach, chance, rng, tuned=tuned)[0].points


def rms_radius(points: Floats) -> float:
    """Return the root-mean-square distance from the mean, in projection."""
    return math.sqrt(points[:, 0].var() + points[:, 1].var())


def _flaw(ends: Range, absent: float, rng: np.random.Generator) -> float:
    return ends[0] if rng.random() < absent else rng.uniform(*ends)


def _placed(
    stars: Floats,
    stretch: float,
    crop: Outline | None,
    dimensions: int,
    rng: np.random.Generator,
) -> Floats:
    """Return the stars that are in the field, from a random side and at any angle."""
    view = rotation(rng.uniform(0, 2 * math.pi))
    if stars.shape[1] < dimensions:
        depth = log_uniform(_DEPTHS, rng)
        stars = np.c_[stars @ view, rng.normal(0, depth, len(stars))]
        view = np.eye(3)
    elif stars.shape[1] == 3:
        # A quaternion of normal deviates is uniform over rotations.
        view = Rotation.from_quat(rng.normal(size=4)).as_matrix()[:, :dimensions]
    turn = np.eye(dimensions)
    turn[:2, :2] = rotation(rng.uniform(0, 2 * math.pi))
    view = view * [1, 1 / stretch, 1 / stretch][:dimensions] @ turn
    if crop is None:
        return stars @ view
    reach = np.max(crop.reach)
    size = reach * rng.uniform(*_CROPPED_SIZE) / stretch ** rng.uniform(0, 0.7)
    offset = _CROPPED_OFFSET * rng.random() * random_directions(1, 2, rng)
    points = stars @ (view * size * stretch)
    points[:, :2] += crop.center + reach * offset
    return points.compress(crop.contains(points[:, :2]), axis=0)


def _field_stars(
    n: int,
    members: Floats,
    crop: Outline | None,
    observation: Observation,
    rng: np.random.Generator,
) -> Floats:
    """Draw them over the crop or else about the members, and as deep as those."""
    field = crop or Outline.around(members[:, :2], is_round=rng.random() < 0.5).grown(
        rng.uniform(*observation.field_size)
    )
    stars, depths = field_stars(n, field, observation.shares, 2, rng), members[:, 2:]
    if not depths.size:
        return stars
    return np.c_[stars, rng.uniform(depths.min(), depths.max(), len(stars))]
