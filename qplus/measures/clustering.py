"""How clustered each star is."""

import math

import numpy as np
from scipy.spatial import KDTree

from qplus.cluster.cluster import Cluster
from qplus.cluster.facts import is_too_narrow
from qplus.core.arguments import Seed, as_count, as_generator
from qplus.core.errors import QPlusError
from qplus.core.wording import Wording
from qplus.geometry import Floats
from qplus.geometry.outline import rotation, smallest_rectangle
from qplus.geometry.pairs import neighbor_counts
from qplus.geometry.points import mean_on_circles
from qplus.measures.common import Found, in_parsecs, require, star_table
from qplus.models.steps import Shares, field_stars

# Buckner et al. (2019) take 100 fields. We stop at this many random stars, which fix
# the threshold to about 1%.
_RANDOM_STARS, _MOST_FIELDS = 30_000, 100
# Our choice: well above the width that rounding gives to a line.
_THINNEST = 1e-6
# Also ours: no count is raised by more than 5 times, as its noise would be too.
_FAINTEST = 0.2


@Wording(
    descriptions={
        "indicate": "Mean INDICATE index (Buckner et al. 2019)",
        "indicate_threshold": "INDICATE index above which a star is clustered",
        "indicate_share": "Share of the stars above that index",
        "indicate_radius": "Radius within which INDICATE counts neighbors",
    },
    labels={"indicate": "INDICATE"},
    lines={
        "INDICATE": "{indicate_share:.0%} of the stars are more clustered than in a "
        "random field (mean index {indicate:,.1f})"
    },
)
def indicate(cluster: Cluster, *, k: int = 5, seed: Seed = 0) -> Found:
    r"""Return the INDICATE clustering index of Buckner et al. (2019).

    .. math:: I_j = N_j(\bar r) / k

    :math:`N_j` counts the other stars within :math:`\bar r` of star *j*, and
    :math:`\bar r` is the stars' mean distance to the *k*-th nearest point of a square
    grid of the same density. That density is taken over the smallest rectangle that
    holds the stars, at any angle, so that it does not depend on the frame. The grid
    runs on beyond its edges. An index is significant above the mean plus three standard
    deviations of those in up to 100 random fields with the same outline and count.

    With a selection, the density is over the area that was seen, each count is divided
    by the relative completeness about its star, and the random fields are seen through
    the selection too.

    Parameters
    ----------
    cluster : `~qplus.Cluster`
        In projection.
    k : int, optional
        The rank of the grid point.
    seed : int or `numpy.random.Generator`, optional

    Returns
    -------
    dict
        ``indicate``, the mean index, near 1 for a random field; ``indicate_threshold``;
        ``indicate_share``, the share of stars above it; ``indicate_radius``,
        :math:`\bar r` with its unit; and ``indicate_stars``, a table of each index.

    Examples
    --------
    >>> import qplus
    >>> found = qplus.measure(qplus.models.fractal(1.6, 6, 3, seed=1), "indicate")
    >>> found["indicate_share"] > 0.5
    True
    """
    k, rng = as_count(k, "k", 1), as_generator(seed)
    require(cluster, "indicate", least=k + 5, flat=True)
    points = cluster.positions.value[cluster.order]
    field = smallest_rectangle(points)
    if field.half_width.min() < _THINNEST * field.half_width.max():
        raise QPlusError("indicate needs stars that cover an area, not a line.")
    if is_too_narrow(cluster):
        raise QPlusError(
            "indicate cannot allow for so narrow or scattered a footprint. Measure its "
            "fields one at a time."
        )
    n, unit = len(points), cluster.positions.unit
    shares, typical, seen = None, 1.0, 1.0
    if cluster.selection is not None:
        shares = _relative_shares(cluster)
        sample = shares(field.fill(_RANDOM_STARS, 2, rng))
        # The mean completeness at a star: stars are found in proportion to it.
        typical = np.mean(sample**2) / sample.mean()
        seen = sample.mean() / typical
    spacing = math.sqrt(4 * field.half_width.prod() * seen / n)

    def indices(stars: Floats) -> tuple[Floats, float]:
        along_sides = (stars - field.center) @ rotation(-field.angle)
        index, radius = _indices(along_sides, spacing, k)
        if shares is not None:
            # A circle at 0.7 of the radius halves the disk's area.
            nearby = mean_on_circles(shares, stars, radius / math.sqrt(2))
            index *= typical / np.maximum(nearby, _FAINTEST * typical)
        return index, radius

    index = np.empty(n)
    index[cluster.order], radius = indices(points)
    fields = min(math.ceil(_RANDOM_STARS / n), _MOST_FIELDS)
    random = np.concatenate(
        [indices(field_stars(n, field, shares, 2, rng))[0] for _ in range(fields)]
    )
    threshold = np.mean(random) + 3 * np.std(random)
    columns = {
        "indicate": (index, "INDICATE clustering index"),
        "significant": (index > threshold, "Whether it is above the threshold"),
    }
    return {
        "indicate": index.mean(),
        "indicate_threshold": threshold,
        "indicate_share": np.mean(index > threshold),
        "indicate_radius": in_parsecs(radius * unit),
        "indicate_stars": star_table(
            cluster,
            columns,
            title="How clustered each star is",
            labels={"indicate": "INDICATE index"},
            color="indicate",
            level=float(threshold),
        ),
    }


def _relative_shares(cluster: Cluster) -> Shares:
    """Return the selection over its best, so that a faint one still shows stars."""
    best = cluster.completeness(cluster.positions).max()
    return lambda points: cluster.completeness(points << cluster.positions.unit) / best


def _indices(points: Floats, spacing: float, k: int) -> tuple[Floats, float]:
    """Return each index, and the radius, for a grid with a point at the origin."""
    # The grid repeats, so only a point's place within its cell matters.
    steps = np.arange(-math.isqrt(k) - 1, math.isqrt(k) + 3)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    radius = spacing * KDTree(grid).query(points / spacing % 1, [k])[0].mean()
    return neighbor_counts(points, radius) / k, float(radius)
