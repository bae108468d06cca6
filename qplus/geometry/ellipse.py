"""The center and shape of an elliptical distribution, whatever its radial profile."""

from dataclasses import dataclass

import numpy as np

from qplus.geometry import Floats

#: Points flatter than this count as lying on a line or in a plane: our choice.
MAX_AXIS_RATIO = 1000.0
# When the fit stops: our choices, far finer than the noise in any axis ratio.
_ITERATIONS = 500
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Ellipse:
    """Points in the frame in which their ellipse is a circle about the origin."""

    rounded: Floats
    #: The longest axis over the shortest, at most `MAX_AXIS_RATIO`.
    axis_ratio: float


def fit_ellipse(points: Floats, step: int = 1) -> Ellipse:
    """Find the center and shape from which the points' directions look isotropic.

    These are the spatial median and Tyler's shape matrix. They use directions
    alone, so an outlier counts for no more than any other point, and they find the
    tip of a cusp. Only every ``step``-th point takes part in the fit.
    """
    sample = points[::step].copy()
    center = np.median(sample, axis=0)
    transform = np.eye(points.shape[1])
    innermost = min(3, len(sample) - 1)
    for _ in range(_ITERATIONS):
        offsets = sample - center
        rounded = offsets @ transform
        radii = np.linalg.norm(rounded, axis=1)
        # Unbounded weights would pin the center to whichever point is nearest.
        weights = 1 / np.maximum(radii, np.partition(radii, innermost)[innermost])
        directions = rounded * weights[:, None]
        center = center + weights @ offsets / weights.sum()

        spread, axes = np.linalg.eigh(directions.T @ directions)
        spread = np.maximum(spread / spread.mean(), MAX_AXIS_RATIO**-2 / 10)
        transform = transform @ (axes / np.sqrt(spread)) @ axes.T
        axis_ratio = float(np.linalg.cond(transform))
        misfit = max(np.ptp(spread), np.linalg.norm(directions.mean(axis=0)))
        if misfit < _TOLERANCE or axis_ratio > MAX_AXIS_RATIO:
            break
    return Ellipse((points - center) @ transform, min(axis_ratio, MAX_AXIS_RATIO))
