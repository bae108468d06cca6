"""Small N-body runs, made as those of the shared grid were, to try that grid on."""

import math

import astropy.constants as const
import astropy.units as u
import numba
import numpy as np
from astropy.table import QTable

G = const.G.to_value(u.pc * (u.km / u.s) ** 2 / u.M_sun)
# The unit of time is pc / (km/s).
MYR = (u.Myr * u.km / u.s).to(u.pc)
STEP, SOFTENING = 700e-6 * MYR, 0.01
CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T * 2.0 - 1


def fractal(n, D, rng):
    """Return positions and inherited velocities (Goodwin & Whitworth 2004)."""
    while True:
        x, v, size = np.zeros((1, 3)), np.zeros((1, 3)), 1.0
        while 0 < len(x) < 4 * n:
            size /= 2
            x = (x[:, None] + size * CORNERS).reshape(-1, 3)
            x += rng.normal(0, 0.2 * size, x.shape)
            v = v.repeat(8, axis=0) + rng.normal(0, size, x.shape)
            matures = rng.random(len(x)) < 2 ** (D - 3)
            x, v = x[matures], v[matures]
        inside = np.flatnonzero(np.linalg.norm(x, axis=1) < 1)
        if len(inside) >= n:
            kept = rng.choice(inside, n, replace=False)
            return x[kept], v[kept]


def masses(n, rng, low=0.1, high=50, alpha=2.3, beta=1.4, mu=0.2):
    """Draw from Maschberger's (2013) mass function."""
    ends = (1 + (np.array([low, high]) / mu) ** (1 - alpha)) ** (1 - beta)
    return mu * (rng.uniform(*ends, n) ** (1 / (1 - beta)) - 1) ** (1 / (1 - alpha))


@numba.njit(fastmath=True, error_model="numpy")
def accelerations(x, m):
    found = np.empty(x.shape)
    a, b, c = x[0].astype(np.float32), x[1].astype(np.float32), x[2].astype(np.float32)
    soft, m = np.float32(SOFTENING**2), m.astype(np.float32)
    for i in range(len(m)):
        ax = ay = az = np.float32(0)
        for j in range(len(m)):
            dx, dy, dz = a[j] - a[i], b[j] - b[i], c[j] - c[i]
            square = dx * dx + dy * dy + dz * dz + soft
            pull = m[j] / (square * math.sqrt(square))
            ax, ay, az = ax + pull * dx, ay + pull * dy, az + pull * dz
        found[0, i], found[1, i], found[2, i] = G * ax, G * ay, G * az
    return found


@numba.njit
def leapfrog(x, v, m, steps):
    for _ in range(steps):
        x += STEP / 2 * v
        v += STEP * accelerations(x, m)
        x += STEP / 2 * v


def run(D0, virial_ratio, radius0, ages, rng, n=500):
    """Yield a table of the stars at each age, in Myr."""
    (x, v), m = fractal(n, D0, rng), masses(n, rng)
    x, v = (each - np.average(each, axis=0, weights=m) for each in (x * radius0, v))
    i, j = np.triu_indices(n, 1)
    gaps = np.hypot(np.linalg.norm(x[i] - x[j], axis=1), SOFTENING)
    v *= np.sqrt(virial_ratio * G * (m[i] * m[j] / gaps).sum() / (m @ v**2 / 2).sum())
    x, v = x.T.copy(), v.T.copy()
    for span in np.diff([0, *ages]):
        leapfrog(x, v, m, round(span * MYR / STEP))
        yield QTable(
            [*(x * u.pc), *(v * u.km / u.s), m * u.M_sun],
            names=["x", "y", "z", "vx", "vy", "vz", "mass"],
        )
