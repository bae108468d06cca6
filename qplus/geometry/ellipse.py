"""The center and shape of an elliptical distribution, whatever its radial profile."""

from dataclasses import dataclass

import numpy as np

from qplus.geometry import Floats, kernels

#: Points flatter than this count as lying on a line or in a plane: our choice.
MAX_AXIS_RATIO = 1000.0
#: When the fit stops: our choices, far finer than the noise in any axis ratio.
ITERATIONS, TOLERANCE = 500, 1e-7
#: No point weighs more than the one of this rank from the center. Unbounded weights
#: would pin the center to whichever point is nearest.
INNERMOST = 3
#: A narrower spread of directions than this is a line or a plane, whatever its value.
LEAST_SPREAD = MAX_AXIS_RATIO**-2 / 10


@dataclass(frozen=True)
class Ellipse:
    """An ellipse, which ``(points - center) @ transform`` makes a circle."""

    center: Floats
    transform: Floats
    #: The longest axis over the shortest, at most `MAX_AXIS_RATIO`.
    axis_ratio: float


def fit_ellipse(points: Floats, step: int = 1) -> Ellipse:
    """Find the center and shape from which the points' directions look isotropic.

    These are the spatial median and the shape matrix of Tyler (1987), found together
    as in Hettmansperger & Randles (2002). They use directions alone, so an outlier
    counts for no more than any other point. Only every ``step``-th point takes part.
    """
    sample = points[::step].copy()
    center = np.median(sample, axis=0)
    transform = np.eye(points.shape[1])
    if points.shape[1] == 2 and kernels.is_tuned(len(points)):
        from qplus.geometry.tuned import ellipse

        axis_ratio = ellipse.refine(sample, center, transform)
    else:
        axis_ratio = refine(sample, center, transform)
    return Ellipse(center, transform, min(axis_ratio, MAX_AXIS_RATIO))


def refine(sample: Floats, center: Floats, transform: Floats) -> float:
    """Improve the center and the transform in place, and return the axis ratio."""
    innermost = min(INNERMOST, len(sample) - 1)
    for _ in range(ITERATIONS):
        offsets = sample - center
        rounded = offsets @ transform
        radii = np.linalg.norm(rounded, axis=1)
        weights = 1 / np.maximum(radii, np.partition(radii, innermost)[innermost])
        directions = rounded * weights[:, None]
        center += weights @ offsets / weights.sum()

        spread, axes = np.linalg.eigh(directions.T @ directions)
        spread = np.maximum(spread / spread.mean(), LEAST_SPREAD)
        transform[:] = transform @ (axes / np.sqrt(spread)) @ axes.T
        axis_ratio = float(np.linalg.cond(transform))
        misfit = max(np.ptp(spread), np.linalg.norm(directions.mean(axis=0)))
        if misfit < TOLERANCE or axis_ratio > MAX_AXIS_RATIO:
            break
    return axis_ratio
