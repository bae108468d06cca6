"""Signs that numbers with no unit are not in the one that we take them to be in."""

from collections.abc import Iterator

import numpy as np

from qplus.geometry import Floats
from qplus.io.columns.labels import Basis
from qplus.io.columns.readings import Reading, columns_option, spread

# Fewer stars have no shape to go by.
_LEAST_STARS = 10
# Hours read as degrees squeeze a cluster 15 times. This is halfway to that.
_SLIVER = 15**-0.5
# Taurus spreads over 0.22 radians, and this is half as much again. The Galactic plane
# has real clusters of so many degrees, so less is allowed there.
_TINY, _TINY_IN_PLANE = 0.33, 0.2
# A field on the sky is small, and many of its own widths from (0, 0). Our choices.
_WIDEST_FIELD, _LEAST_WIDTHS = 30, 4
# A third coordinate spreads as the others do, to within this factor.
_MOST_FLATTENING = 3


def unit_warnings(reading: Reading) -> Iterator[str]:
    """Yield a warning for each other unit that the values suggest."""
    if reading.axes[0].unit is not None or len(reading.stars) < _LEAST_STARS:
        return
    if reading.frame is not None:
        yield from _other_angles(reading, reading.stars)
    elif len(reading.axes) == 2 and _looks_like_sky(reading.stars):
        yield (
            f"Read {reading.names} as a plane with no unit, but they look like degrees "
            f"on the sky. If so, give --unit deg; if not, a length or --unit pix "
            f"(unit= in Python)."
        )
    elif len(reading.axes) == 3 and reading.basis == Basis.ONLY_NUMBERS:
        yield from _two_of_three(reading, reading.stars)


def _other_angles(reading: Reading, stars: Floats) -> Iterator[str]:
    assert reading.frame is not None
    lon, lat = stars.T
    is_galactic = reading.frame.name == "galactic"
    tiny = _TINY_IN_PLANE if is_galactic else _TINY
    is_radians = (
        not reading.has_units
        and (np.abs(stars) <= [2 * np.pi, np.pi / 2]).all()
        and max(_spread_around(lon, 2 * np.pi), spread(lat)) < tiny
    )
    # Compact clusters do lie within a degree of the Galactic center.
    if is_radians and (not is_galactic or np.abs(lon).max() > 1):
        yield (
            f"Read {reading.names} as degrees, but they all fit radians, and in "
            f"degrees the cluster is tiny. Give --unit rad, or --unit deg to confirm "
            f"(unit= in Python)."
        )
    if reading.frame.is_equatorial and lon.min() >= 0 and lon.max() <= 24:
        width = _spread_around(lon, 24) * np.cos(np.radians(np.median(lat)))
        if 0 < width < _SLIVER * spread(lat):
            yield (
                f"Read {reading.axes[0].name} as degrees, but it may be in hours: it "
                f"stays under 24, and in degrees the cluster is a north-south sliver. "
                f"Give --unit hourangle, or --unit deg to confirm (unit= in Python)."
            )


def _two_of_three(reading: Reading, stars: Floats) -> Iterator[str]:
    for pair, third in (([0, 1], 2), ([1, 2], 0)):
        names = [reading.columns[index] for index in pair]
        option = columns_option(reading.table, names)
        if _looks_like_sky(stars[:, pair]) and _is_apart(
            stars[:, third], stars[:, pair]
        ):
            other = f"two angles on the sky. If so, give {option} --unit deg"
        elif _decimals(stars[:, third]) == 0 < _decimals(stars[:, pair]) and np.all(
            np.diff(stars[:, third]) > 0
        ):
            other = (
                f"positions beside a running number. If so, give {option} and a --unit"
            )
        else:
            continue
        yield (
            f"Read {reading.names} as x, y and z, but {' and '.join(names)} could be "
            f"{other}; if not, a length or --unit pix (columns= and unit= in Python)."
        )
        return


def _looks_like_sky(pairs: Floats) -> bool:
    lon, lat = pairs.T
    if lon.min() < 0 or lon.max() > 360 or np.abs(lat).max() > 90:
        return False
    width = max(_spread_around(lon, 360), spread(lat))
    middle = np.median(pairs, axis=0)
    # A simulated cluster in the middle of its box has the same x as y.
    is_centered = abs(middle[0] - middle[1]) < width
    is_small = width < min(_WIDEST_FIELD, np.hypot(*middle) / _LEAST_WIDTHS)
    return bool(is_small and not is_centered)


def _is_apart(third: Floats, pairs: Floats) -> bool:
    """Tell whether a column is of another kind, by its spread or its precision."""
    sizes = _spread_around(pairs[:, 0], 360), spread(pairs[:, 1])
    is_alike = (
        min(sizes) / _MOST_FLATTENING < spread(third) < max(sizes) * _MOST_FLATTENING
    )
    return not is_alike or _decimals(third) + 2 <= min(map(_decimals, pairs.T))


def _decimals(values: Floats) -> int:
    """Return how many decimals the values were rounded to, up to 5."""
    return next((n for n in range(5) if np.array_equal(values.round(n), values)), 5)


def _spread_around(lon: Floats, turn: float) -> float:
    """Return the spread of longitudes, which may lie on both sides of zero."""
    return min(spread(lon), spread((lon + turn / 2) % turn))
