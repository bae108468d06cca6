"""The density of elliptical cores on an even background."""

import math

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.tuned.compiling import compiled


@compiled
def density(parameters: Floats, places: Floats) -> tuple[Floats, Floats]:
    """Do as `qplus.verdict.core_fit.density` does."""
    n, d = places.shape
    rates, slopes = np.empty(n), np.zeros((len(parameters), n))
    squares, background = np.empty(n), math.exp(parameters[0])
    for j in range(n):
        rates[j] = slopes[0, j] = background
    for first in range(1, len(parameters), 2 + d * (d + 3) // 2):
        center, sizes, shear = first + 2, first + 2 + d, first + 2 + 2 * d
        gamma = math.exp(parameters[first + 1])
        # The sizes' rows first hold the coordinates in which the core is round.
        for a in range(d):
            inverse_size = math.exp(-parameters[sizes + a])
            for b in range(a, d):
                factor = inverse_size * (parameters[shear] if b > a else 1.0)
                middle, shear = parameters[center + b], shear + (b > a)
                for j in range(n):
                    slopes[sizes + a, j] += factor * (places[j, b] - middle)
            for j in range(n):
                squares[j] = slopes[sizes + a, j] ** 2 + (squares[j] if a else 0.0)
        for j in range(n):
            square = squares[j] / gamma
            logarithm = math.log(1 + square)
            own = math.exp(parameters[first] - gamma / 2 * logarithm)
            rates[j] += own
            slopes[first, j], squares[j] = own, own / (1 + square)
            slopes[first + 1, j] = gamma / 2 * (squares[j] * square - own * logarithm)
        shear = sizes + d
        for a in range(d):
            inverse_size = math.exp(-parameters[sizes + a])
            for b in range(a + 1, d):
                middle, factor = parameters[center + b], parameters[shear]
                for j in range(n):
                    pull = squares[j] * slopes[sizes + a, j] * inverse_size
                    slopes[center + b, j] += factor * pull
                    slopes[shear, j] = -pull * (places[j, b] - middle)
                shear += 1
            for j in range(n):
                pull = squares[j] * slopes[sizes + a, j]
                slopes[center + a, j] += pull * inverse_size
                slopes[sizes + a, j] *= pull
    return rates, slopes
