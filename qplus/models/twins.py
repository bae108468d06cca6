"""The forward model: a model cluster, observed as a catalog was.

    stars -> stretch, turn and place -> selection and limit in mass -> thin to the count
          -> field stars -> binaries -> errors and gaps

What is not known of the catalog is drawn afresh for each twin.
"""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from qplus.geometry import Floats, Indices
from qplus.geometry.outline import Outline, rotation
from qplus.geometry.points import random_directions
from qplus.geometry.pruning import Chance
from qplus.models.stars import Twin
from qplus.models.steps import Shares, field_stars, is_seen, log_uniform

Range: TypeAlias = tuple[float, float]

# Our guesses at real catalogs, which the manual lists. Many are free of a flaw, so one
# that may be absent is absent this often.
_UNSTRETCHED, _UNCONTAMINATED, _WITHOUT_BINARIES = 1 / 3, 1 / 4, 1 / 4
_WITHOUT_LIMIT = 1 / 2
# At the true scale, the offset is a uniform number to this power: mostly small.
_OFFSET_POWER = 2
# More would leave too few stars in each to follow their masses.
_RINGS = 4
# In a crop: the model's size before it is stretched, and its greatest offset, over the
# field's half-width. A stretch lengthens it, and may narrow it too.
_CROPPED_SIZE, _CROPPED_OFFSET = (0.85, 1.45), 0.45
# A model's frame leaves out this share of its stars on each side, as a far one or two
# would otherwise set its size.
_STRAYS = 0.002
# Nothing is known of a flat model's depth: this is its range, over the model's size.
_DEPTHS = (0.003, 0.5)


@dataclass(frozen=True, kw_only=True)
class MotionFlaws:
    """How a catalog's velocities fall short of the members' true ones. In km/s."""

    #: A row for each star, in the `order_of_errors`. NaN is a gap.
    errors: Floats
    #: The range of a further error that the catalog does not state.
    unstated: Range = (0, 0)
    #: The range of the field stars' dispersion.
    field_dispersion: Range
    #: The standard deviation of the false expansion, per unit of length, that is left
    #: by an uncertain radial velocity.
    perspective: float = 0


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
    #: If given, the model keeps its size, and its middle is put near this point.
    center: Floats | None = None
    shares: Shares | None = None
    #: The least that is seen, in solar masses. With None it is unknown, and is drawn.
    mass_limit: float | None = None
    #: The share of the stars whose mass is not known.
    without_mass: float = 0
    motions: MotionFlaws | None = None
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
    members, crop = in_field(stars, observation, member_share, rng)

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
    members = _deep_enough(members, wanted, observation, rng)
    members = members[rng.choice(len(members), wanted, replace=False)]
    others = _field_stars(systems - wanted, members.positions, crop, observation, rng)
    if wanted + len(others) < systems:
        return None
    flaws = observation.motions if members.velocities is not None else None
    dispersion = 0 if flaws is None else log_uniform(flaws.field_dispersion, rng)
    twin = members.with_field_stars(others, dispersion, rng)

    size = rms_radius(twin.positions)
    if paired:
        widest = size * log_uniform(observation.widest, rng)
        twin = twin.with_companions(paired, (widest / 30, widest), rng)
    if observation.blur:
        blurred = rng.normal(twin.positions, observation.blur * size)
        twin = replace(twin, positions=blurred)
    if flaws is not None:
        twin = _with_flawed_motions(twin, flaws, rng)
    if twin.masses is not None and observation.without_mass:
        is_blank = rng.random(len(twin)) < observation.without_mass
        twin = replace(twin, masses=np.where(is_blank, np.nan, twin.masses))
    return twin


def in_field(
    stars: Twin, observation: Observation, member_share: float, rng: np.random.Generator
) -> tuple[Twin, Outline | None]:
    """Return all the members that could be in the catalog, and the crop if any."""
    stars = above_limit(stars, observation.mass_limit)
    crop = observation.crops[rng.integers(len(observation.crops))]
    stretch = _flaw(observation.stretch, 1, _UNSTRETCHED, rng)
    members = _viewed(stars, stretch, observation.dimensions, rng)
    if crop is not None and len(members):
        if observation.center is not None:
            members = _aimed(members, crop, observation.center, rng)
        elif observation.in_crop is None:
            members = _filling(members, crop, stretch, rng)
        else:
            least = observation.count * member_share / len(members)
            share = rng.uniform(*np.clip(observation.in_crop, min(least, 1), 1))
            members = _zoomed(members, crop, share, rng)
        members = members[crop.contains(members.positions[:, :2])]
    if observation.shares is not None:
        members = members[is_seen(members.positions, observation.shares, rng)]
    return members, crop


def above_limit(stars: Twin, limit: float | None) -> Twin:
    """Return the stars that are heavy enough to be seen, where that can be told."""
    if limit is None or stars.masses is None or not stars.is_weighed:
        return stars
    is_too_light = stars.masses < limit
    return stars[~is_too_light] if is_too_light.any() else stars


def order_of_errors(stars: Twin) -> Indices:
    """Return an order in which stars that are near each other have like errors.

    Motions are often known only near the middle, and better for the brighter stars. So
    it goes by rings from the middle out, and in each from the heaviest down.
    """
    points = stars.positions[:, :2]
    ranks = np.hypot(*(points - np.median(points, axis=0)).T).argsort().argsort()
    order = np.arange(len(stars)) if stars.masses is None else stars.heaviest_first()
    return order[(ranks[order] * _RINGS // len(stars)).argsort(kind="stable")]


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
    return replace(
        stars,
        positions=positions @ (view * narrowing @ turn),
        velocities=None if velocities is None else velocities @ (view @ turn),
        scale=stars.scale / math.sqrt(stretch),  # the geometric mean over the two axes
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


def _aimed(
    stars: Twin, crop: Outline, center: Floats, rng: np.random.Generator
) -> Twin:
    """Put the model's origin near the center, and keep its size.

    Observers aim at the middle of a cluster, or at a dense part. So the point that
    goes there lies toward a star at random, from those within the crop's radius.
    """
    radii = np.hypot(*stars.positions[:, :2].T)
    near = np.flatnonzero(radii <= max(np.max(crop.half_width), radii.min()))
    aim = rng.random() ** _OFFSET_POWER * stars.positions[rng.choice(near), :2]
    return _placed(stars, 1, center - aim)


def _placed(stars: Twin, size: float, place: Floats) -> Twin:
    positions = stars.positions * size
    positions[:, :2] += place
    return replace(stars, positions=positions, scale=stars.scale * size)


def _deep_enough(
    stars: Twin, least: int, observation: Observation, rng: np.random.Generator
) -> Twin:
    """Keep the stars above a limit in mass that is drawn, if it is unknown."""
    is_known = stars.is_weighed and observation.mass_limit is not None
    if stars.masses is None or is_known or rng.random() < _WITHOUT_LIMIT:
        return stars
    return stars[stars.heaviest_first()[: rng.integers(least, len(stars) + 1)]]


def _with_flawed_motions(
    stars: Twin, flaws: MotionFlaws, rng: np.random.Generator
) -> Twin:
    """Give each star the errors of a star in the catalog, of like place and mass."""
    rows = (np.arange(len(stars)) + rng.random()) * len(flaws.errors) // len(stars)
    stars = stars[rng.permutation(len(stars))]
    assert stars.velocities is not None
    order = order_of_errors(stars)
    errors = np.hypot(
        flaws.errors[rows.astype(int)[order.argsort()]], rng.uniform(*flaws.unstated)
    )
    seen = stars.velocities + rng.normal(0, flaws.perspective) * stars.positions
    return replace(stars, velocities=seen).with_errors(errors, rng)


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
