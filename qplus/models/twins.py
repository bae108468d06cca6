"""The forward model: a model cluster, observed as a catalog was.

    stars -> stretch, turn and place -> selection -> thin to the count -> field stars
          -> binaries -> blur

What is not known of the catalog is drawn afresh for each twin.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from qplus.geometry import Floats
from qplus.geometry.outline import Outline, rotation
from qplus.geometry.points import random_directions
from qplus.geometry.pruning import Chance
from qplus.models.steps import Shares, companions, field_stars, is_seen, log_uniform

Range: TypeAlias = tuple[float, float]

# Our guesses at real catalogs, which the manual lists. Many are free of a flaw, so one
# that may be absent is absent this often.
_UNSTRETCHED, _UNCONTAMINATED, _WITHOUT_BINARIES = 1 / 3, 1 / 4, 1 / 4
# In a crop: the model's size before it is stretched, and its greatest offset, over the
# field's half-width. A stretch lengthens it, and may narrow it too.
_CROPPED_SIZE, _CROPPED_OFFSET = (0.85, 1.45), 0.45
# A model's frame leaves out this share of its stars on each side, as a far one or two
# would otherwise set its size.
_STRAYS = 0.002
# Nothing is known of a flat model's depth: this is its range, over the model's size.
_DEPTHS = (0.003, 0.5)


@dataclass(frozen=True, eq=False)
class Twin:
    """A model's stars, at any stage of being observed; or a catalog's."""

    positions: Floats
    #: None if the model has none, and NaN for a star that was added to it.
    masses: Floats | None = None
    velocities: Floats | None = None
    #: Twins of one run of a model are alike, so they must not test each other.
    run: int | None = None
    #: The model's unit of length, in that of the positions.
    scale: float = 1

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: Any) -> Self:
        masses, velocities = (
            None if each is None else each[rows]
            for each in (self.masses, self.velocities)
        )
        positions = self.positions[rows]
        return type(self)(positions, masses, velocities, self.run, self.scale)

    def in_frame(self, origin: Floats | float, unit: float) -> Self:
        """Return the stars with their positions from this origin, and in this unit."""
        positions = (self.positions - origin) / unit
        return replace(self, positions=positions, scale=self.scale / unit)

    def with_stars(self, added: Floats) -> Self:
        """Return it with more stars, of which only the positions are known."""
        masses, velocities = (
            None
            if each is None
            else np.concatenate([each, np.full((len(added), *each.shape[1:]), np.nan)])
            for each in (self.masses, self.velocities)
        )
        positions = np.concatenate([self.positions, added])
        return type(self)(positions, masses, velocities, self.run, self.scale)


@dataclass(frozen=True, kw_only=True)
class Observation:
    """What is known of how a catalog was made. It spans a radius of about 1."""

    #: The number of stars, before pruning. With 0, it follows from the model's.
    count: int = 0
    #: A twin has up to this many times the count, if its model has enough stars.
    surplus: float = 1
    #: With no count, the chance that a member which the selection passes is kept.
    completeness: float = 1
    #: The ways that it may have been cropped, all as likely. None is the whole cluster.
    crops: tuple[Outline | None, ...] = (None,)
    #: The range of the share of the model's stars that a crop holds. With None, the
    #: crop is instead about as large as the model.
    in_crop: Range | None = None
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


def framed(stars: Twin) -> Twin:
    """Return a model's stars about the middle of their extent, reaching about 1."""
    strays = int(_STRAYS * len(stars))
    ends = [strays, len(stars) - 1 - strays]
    low, high = np.partition(stars.positions.T, ends).T[ends]
    return stars.in_frame((low + high) / 2, (high - low).max() / 2)


def observed(
    stars: Twin, observation: Observation, rng: np.random.Generator
) -> Twin | None:
    """Return an unpruned catalog of `framed` stars, or None if too few are seen."""
    paired_share = _flaw(observation.companions, 0, _WITHOUT_BINARIES, rng)
    field_share = _flaw(observation.contamination, 0, _UNCONTAMINATED, rng)
    member_share = (1 - field_share) * (1 - paired_share)
    crop = observation.crops[rng.integers(len(observation.crops))]
    stretch = _flaw(observation.stretch, 1, _UNSTRETCHED, rng)
    members = _viewed(stars, stretch, observation.dimensions, rng)
    if crop is not None:
        if observation.in_crop is None:
            members = _filling(members, crop, stretch, rng)
        else:
            least = observation.count * member_share / len(members)
            share = rng.uniform(*np.clip(observation.in_crop, min(least, 1), 1))
            members = _zoomed(members, crop, share, rng)
        members = members[crop.contains(members.positions[:, :2])]
    if observation.shares is not None:
        members = members[is_seen(members.positions, observation.shares, rng)]

    if count := observation.count:
        enough = len(members) / member_share - 2 if member_share else math.inf
        count = max(count, int(min(observation.surplus * count, enough)))
    else:
        found = rng.binomial(len(members), observation.completeness)
        count = int(found / (1 - field_share) / (1 - paired_share))
    paired = round(count * paired_share)
    systems = count - paired
    wanted = max(systems - round(systems * field_share), 2)  # one has no extent
    if min(len(members), systems) < wanted:
        return None
    members = members[rng.choice(len(members), wanted, replace=False)]
    others = _field_stars(systems - wanted, members.positions, crop, observation, rng)
    if len(twin := members.with_stars(others)) < systems:
        return None

    size = rms_radius(twin.positions)
    if paired:
        widest = size * log_uniform(observation.widest, rng)
        separations = widest / 30, widest
        twin = twin.with_stars(companions(twin.positions, paired, separations, rng))
    if observation.blur:
        blurred = rng.normal(twin.positions, observation.blur * size)
        twin = replace(twin, positions=blurred)
    return twin


def rms_radius(points: Floats) -> float:
    """Return the root-mean-square distance from the mean, in projection."""
    return math.sqrt(points[:, 0].var() + points[:, 1].var())


def _flaw(ends: Range, none: float, chance: float, rng: np.random.Generator) -> float:
    """Draw evenly from a range; but with this chance ``none``, if it starts there."""
    is_least = rng.random() < chance and ends[0] in (none, ends[1])
    return ends[0] if is_least else rng.uniform(*ends)


def _viewed(
    stars: Twin, stretch: float, dimensions: int, rng: np.random.Generator
) -> Twin:
    """Return the stars from a random side, narrowed by the stretch, at any angle."""
    positions, velocities = stars.positions, stars.velocities
    view = rotation(rng.uniform(0, 2 * math.pi))
    if positions.shape[1] < dimensions:
        depths = rng.normal(0, log_uniform(_DEPTHS, rng), len(stars))
        positions, velocities, view = np.c_[positions @ view, depths], None, np.eye(3)
    elif positions.shape[1] == 3:
        # A quaternion of normal deviates is uniform over rotations.
        view = Rotation.from_quat(rng.normal(size=4)).as_matrix()[:, :dimensions]
    turn = np.eye(dimensions)
    turn[:2, :2] = rotation(rng.uniform(0, 2 * math.pi))
    narrowing = [1, 1 / stretch, 1 / stretch][:dimensions]
    return Twin(
        positions @ (view * narrowing @ turn),
        stars.masses,
        None if velocities is None else velocities @ (view @ turn),
        stars.run,
        stars.scale / math.sqrt(stretch),  # the geometric mean over the two axes
    )


def _filling(
    stars: Twin, crop: Outline, stretch: float, rng: np.random.Generator
) -> Twin:
    """Make the model about as large as the crop, and set it off center."""
    half_width = np.max(crop.half_width)
    size = (
        half_width * rng.uniform(*_CROPPED_SIZE) * stretch ** (1 - rng.uniform(0, 0.7))
    )
    offset = _CROPPED_OFFSET * rng.random() * random_directions(1, 2, rng)
    return _placed(stars, size, crop.center + half_width * offset)


def _zoomed(stars: Twin, crop: Outline, share: float, rng: np.random.Generator) -> Twin:
    """Scale the model so that the crop holds this share of its stars.

    Observers aim at the middle of a cluster, or at a dense part. So the crop's center
    lies between the stars' median and a star at random from those inside.
    """
    points, held = stars.positions[:, :2], min(int(share * len(stars)), len(stars) - 1)
    median = np.median(points, axis=0)
    inner = np.argpartition(np.hypot(*(points - median).T), held)[: held + 1]
    aim = median + rng.random() * (points[rng.choice(inner)] - median)
    extents = crop.gauge(points - aim + crop.center)
    size = (1 - 1e-9) / np.partition(extents, held)[held]
    return _placed(stars, size, crop.center - size * aim)


def _placed(stars: Twin, size: float, place: Floats) -> Twin:
    positions = stars.positions * size
    positions[:, :2] += place
    return replace(stars, positions=positions, scale=stars.scale * size)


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
