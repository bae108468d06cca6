"""Centers and spreads that a few wild values cannot move."""

import numpy as np

from qplus.geometry import Floats

# Weiszfeld's steps fall short, and still converge if up to twice as long (Ostresh
# 1978). At this length, most end after 10 to 15.
_MOST_STEPS, _TOLERANCE, _OVERSTEP = 200, 1e-10, 1.6


def robust_sigma(values: Floats) -> float:
    """Return the median absolute deviation, scaled to a Gaussian's sigma."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def error_of_median(sigma: float, count: int) -> float:
    """Return the uncertainty of the median of so many Gaussian values."""
    return 1.2533 * sigma / count**0.5


def lengths(vectors: Floats) -> Floats:
    """Return the length of each row."""
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def spatial_median(points: Floats) -> Floats:
    """Return the point whose distances to these have the least sum.

    Unlike a median of each coordinate, it does not depend on the axes. The directions
    from it to the points add up to nothing.
    """
    if points.shape[1] == 1:
        return np.median(points, axis=0)
    center = points.mean(axis=0)
    for _ in range(_MOST_STEPS):
        offsets = points - center
        distances = lengths(offsets)
        weights = 1 / np.where(distances > 0, distances, np.inf)
        if not weights.any():
            break
        step = weights @ offsets / weights.sum()
        center = center + _OVERSTEP * step
        if np.linalg.norm(step) * weights.mean() < _TOLERANCE:
            break
    # The steps only creep toward a median that is one of the points.
    nearest = points[lengths(points - center).argmin()]
    distances = lengths(points - nearest)
    pull = (1 / np.where(distances > 0, distances, np.inf)) @ (points - nearest)
    return nearest if np.linalg.norm(pull) < np.sum(distances == 0) else center


def weighted_quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """Return the values below which these shares of the weight lie."""
    order = np.argsort(values, kind="stable")
    weights = weights[order]
    below = (np.cumsum(weights) - weights / 2) / weights.sum()
    return np.interp(shares, below, values[order])
