"""The center and shape of points in a plane, where no step needs linear algebra."""

import math

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.ellipse import (
    INNERMOST,
    ITERATIONS,
    LEAST_SPREAD,
    MAX_AXIS_RATIO,
    TOLERANCE,
)
from qplus.geometry.tuned.compiling import compiled, inlined


@compiled
def refine(sample: Floats, center: Floats, transform: Floats) -> float:
    """Do as `qplus.geometry.ellipse.refine` does."""
    n, axis_ratio = len(sample), 1.0
    radii, least = np.empty(n), np.empty(min(INNERMOST + 1, n))
    a, b, c, d = transform[0, 0], transform[0, 1], transform[1, 0], transform[1, 1]
    for _ in range(ITERATIONS):
        for i in range(n):
            dx, dy = sample[i, 0] - center[0], sample[i, 1] - center[1]
            x, y = dx * a + dy * c, dx * b + dy * d
            radii[i] = math.sqrt(x * x + y * y)
        floor = _last_of_least(radii, least)
        total = pull_x = pull_y = sum_x = sum_y = xx = xy = yy = 0.0
        for i in range(n):
            weight = 1 / max(radii[i], floor)
            dx, dy = sample[i, 0] - center[0], sample[i, 1] - center[1]
            x, y = (dx * a + dy * c) * weight, (dx * b + dy * d) * weight
            total += weight
            pull_x, pull_y = pull_x + weight * dx, pull_y + weight * dy
            sum_x, sum_y = sum_x + x, sum_y + y
            xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
        center[0] += pull_x / total
        center[1] += pull_y / total

        # The directions spread most along an axis at half this angle.
        angle = math.atan2(2 * xy, xx - yy)
        contrast = math.hypot(2 * xy, xx - yy) / (xx + yy)
        wide, narrow = 1 + contrast, max(1 - contrast, LEAST_SPREAD)
        along, across = 1 / math.sqrt(wide), 1 / math.sqrt(narrow)
        mean, half = (along + across) / 2, (along - across) / 2
        plus, cross = half * math.cos(angle), half * math.sin(angle)
        a, b = a * (mean + plus) + b * cross, a * cross + b * (mean - plus)
        c, d = c * (mean + plus) + d * cross, c * cross + d * (mean - plus)
        # The singular values are the sum and the difference of these.
        turning, flipping = math.hypot(a + d, b - c), math.hypot(a - d, b + c)
        axis_ratio = (turning + flipping) / abs(turning - flipping)
        misfit = max(wide - narrow, math.hypot(sum_x, sum_y) / n)
        if misfit < TOLERANCE or axis_ratio > MAX_AXIS_RATIO:
            break
    transform[0, 0], transform[0, 1], transform[1, 0], transform[1, 1] = a, b, c, d
    return axis_ratio


@inlined
def _last_of_least(values: Floats, least: Floats) -> float:
    """Fill ``least`` with the least of the values, in order, and return its last."""
    for place in range(len(least)):
        least[place] = np.inf
    for i in range(len(values)):
        value = values[i]
        if value < least[-1]:
            for place in range(len(least)):
                least[place], value = min(least[place], value), max(least[place], value)
    return least[-1]
