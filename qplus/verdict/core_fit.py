"""The center and shape of a smooth cluster, of which a window shows only a part.

The model is the ``smooth`` family on an even background, times the window. It is
fitted by maximum likelihood.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from qplus.geometry import Floats
from qplus.models.steps import Shares

# Our choices. The window is integrated over this many rings and sectors about the
# densest spot, each the mean of a few samples; the fit's noise is from the stars.
_RINGS, _SECTORS, _SAMPLES = 40, 40, 3
# This many stars fix the fit far better than the verdict needs.
_MOST_FITTED = 5000
# Wider than the family's prior, so as to hold cusps and cut-off cores. An ellipticity
# of 5 is an axis ratio of 10.
_GAMMAS, _MOST_ELLIPTICITY = (0.3, 20), 5


@dataclass(frozen=True)
class Core:
    """An elliptical core: ``(points - center) @ transform`` makes it round."""

    center: Floats
    transform: Floats
    #: The share of the stars that are in the even background.
    background: float


def fit_core(points: Floats, window: Shares) -> Core:
    """Fit points that reach about 1 from the origin, in an order that is not random."""
    points = points[:: math.ceil(len(points) / _MOST_FITTED)]
    reaches = KDTree(points).query(points, [math.isqrt(len(points))])[0][:, 0]
    peak, width = points[reaches.argmin()], max(reaches.min(), 1e-9)
    # In units of the peak's width, the parameters matter about equally.
    stars = (points - peak) / width
    farthest = np.hypot(*stars.T).max()
    nodes, areas = _quadrature(lambda xy: window(peak + width * xy), 1.2 * farthest)
    start = [0, 0, 0, 0, math.log(np.median(np.hypot(*stars.T))), math.log(3), 0.2]
    bounds = [
        *[(-2 * farthest, 2 * farthest)] * 2,
        *[(-_MOST_ELLIPTICITY, _MOST_ELLIPTICITY)] * 2,
        (math.log(0.1), math.log(10 * farthest)),
        tuple(np.log(_GAMMAS)),
        (1e-4, 0.99),
    ]
    # A weak prior, so that an even field is given a round core within it.
    precision = np.array([*[(2 / farthest) ** 2] * 2, 1, 1, 0, 0, 0]) / len(stars)
    both = np.vstack([stars, nodes])

    def objective(parameters: Floats) -> tuple[float, Floats]:
        misfit, gradient = _misfit(parameters, both, areas)
        pull = precision * parameters
        return misfit + pull @ parameters / 2, gradient + pull

    found = minimize(objective, start, jac=True, bounds=bounds)
    x, y, plus, cross, _, _, background = found.x
    metric = math.hypot(1, plus, cross) * np.eye(2) + [[plus, cross], [cross, -plus]]
    return Core(peak + width * np.array([x, y]), np.linalg.cholesky(metric), background)


def _quadrature(window: Shares, farthest: float) -> tuple[Floats, Floats]:
    """Return the cells that the window shows, and the area of each that it does."""
    edges = 0.1 * np.sinh(
        np.linspace(0, math.asinh(farthest / 0.1), _RINGS * _SAMPLES + 1)
    )
    angles = np.linspace(0, 2 * np.pi, _SECTORS * _SAMPLES, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    samples = ((edges[1:] + edges[:-1]) / 2)[:, None, None] * directions
    shown = window(samples) * (np.pi * np.diff(edges**2) / len(angles))[:, None]
    blocks = _RINGS, _SAMPLES, _SECTORS, _SAMPLES, -1
    areas = shown.reshape(blocks).sum(axis=(1, 3)).ravel()
    moments = (shown[..., None] * samples).reshape(blocks).sum(axis=(1, 3))
    is_shown = areas > 0
    return moments.reshape(-1, 2)[is_shown] / areas[is_shown, None], areas[is_shown]


def _misfit(parameters: Floats, points: Floats, areas: Floats) -> tuple[float, Floats]:
    """Return minus the mean log likelihood, and its gradient.

    ``points`` holds the stars, and then the cells that have these ``areas``.
    """
    x, y, plus, cross, log_core, log_gamma, background = parameters
    dx, dy = (points - (x, y)).T
    trace, gamma = math.hypot(1, plus, cross), math.exp(log_gamma)
    along_x = (trace + plus) * dx + cross * dy
    along_y = (trace - plus) * dy + cross * dx
    inverse_area = math.exp(-2 * log_core)
    squared = inverse_area * (dx * along_x + dy * along_y)
    log_profile = -gamma / 2 * np.log1p(squared)
    slope = -gamma / 2 * inverse_area / (1 + squared)
    round_part = (dx * dx + dy * dy) / trace
    log_gradient = np.array(
        [
            -2 * slope * along_x,
            -2 * slope * along_y,
            slope * (plus * round_part + dx * dx - dy * dy),
            slope * (cross * round_part + 2 * dx * dy),
            gamma * squared / (1 + squared),
            log_profile,
        ]
    )
    n = len(points) - len(areas)
    profile = np.exp(log_profile)
    masses = profile[n:] * areas
    core, even = profile[:n] / masses.sum(), 1 / areas.sum()
    density = (1 - background) * core + background * even
    membership = (1 - background) * core / density / n
    pulls = np.concatenate([membership, -membership.sum() * masses / masses.sum()])
    gradient = np.append(log_gradient @ pulls, np.mean((even - core) / density))
    return -float(np.log(density).mean()), -gradient
