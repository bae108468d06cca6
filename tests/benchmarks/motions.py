"""How often the measures of motion cry wolf, and how well they recover an expansion.

Run ``python tests/benchmarks/motions.py [TRIALS]``. The tests use `observed` too.
"""

import sys
import warnings

import astropy.units as u
import numpy as np
from astropy.coordinates import ICRS, CartesianDifferential, CartesianRepresentation
from astropy.table import Table

import qplus
from qplus.models import fractal, plummer

KM_S = u.km / u.s
#: 40 km/s, east, north and away from us.
DRIFT = (24, -20, 25)


def observed(offsets, velocities, *, center=(0, 30), distance=100, drift=DRIFT):
    """Return Gaia's columns, by astropy, for pc and km/s east, north and away."""
    ra, dec = np.radians(center)
    east = [-np.sin(ra), np.cos(ra), 0]
    away = [np.cos(ra) * np.cos(dec), np.sin(ra) * np.cos(dec), np.sin(dec)]
    axes = np.array([east, np.cross(away, east), away])
    places = (offsets + np.array([0, 0, distance])) @ axes
    rates = CartesianDifferential(((velocities + drift) @ axes).T * KM_S)
    sky = ICRS(CartesianRepresentation(places.T * u.pc, differentials=rates))
    columns = {
        "ra": sky.ra.deg * u.deg,
        "dec": sky.dec.deg * u.deg,
        "parallax": 1000 / sky.distance.pc * u.mas,
        "pmra": sky.pm_ra_cosdec,
        "pmdec": sky.pm_dec,
        "radial_velocity": sky.radial_velocity,
    }
    return Table(columns)


def sphere(rng, n=300):
    points = plummer(2 * n, radius=1 * u.pc, seed=rng).value
    return points[np.linalg.norm(points, axis=1) < 10][:n]


def clumpy(rng):
    return fractal(1.6, 5, 3, radius=4 * u.pc, seed=rng).value


def drifting(offsets, rng, without=(), spread=0.5):
    stars = observed(offsets, rng.normal(0, spread, offsets.shape))
    stars.remove_columns(without)
    return stars


def noisy_parallaxes(rng):
    stars = drifting(clumpy(rng), rng)
    stars["parallax_error"] = rng.uniform(0.02, 0.3, len(stars))
    stars["parallax"] += rng.normal(0, stars["parallax_error"])
    return stars


def with_binaries(rng):
    offsets, velocities = sphere(rng, 200), rng.normal(0, 0.5, (200, 3))
    offsets = np.vstack([offsets, rng.normal(offsets[:100], 0.003)])
    return observed(offsets, np.vstack([velocities, velocities[:100]]))


def hot_core(rng):
    offsets = sphere(rng)
    spreads = (0.1 + (offsets**2).sum(axis=1, keepdims=True)) ** -0.5
    return observed(offsets, rng.normal(size=offsets.shape) * spreads)


def with_wild(rng):
    velocities = rng.normal(0, 0.5, (300, 3))
    velocities[:15] *= 60
    return observed(sphere(rng), velocities)


def few_radial_velocities(rng):
    stars = drifting(rng.normal(0, 2, (250, 3)), rng, spread=0.4)
    stars["radial_velocity"] += rng.normal(0, 8, 250)
    stars["radial_velocity"][5:] = np.nan
    return stars


NULLS = {
    "Plummer sphere": lambda rng: drifting(sphere(rng), rng),
    "only 20 stars": lambda rng: drifting(sphere(rng, 20), rng),
    "half are binaries, unpruned": with_binaries,
    "a hot core": hot_core,
    "5% wild": with_wild,
    "fractal": lambda rng: drifting(clumpy(rng), rng),
    "fractal, noisy parallaxes": noisy_parallaxes,
    "fractal, no parallaxes": lambda rng: drifting(clumpy(rng), rng, ["parallax"]),
    "5 noisy radial velocities": few_radial_velocities,
}


def expanding(rng, without):
    offsets = sphere(rng)
    outward = offsets * [1, 1, 0] / np.hypot(*offsets.T[:2])[:, None]
    stars = observed(offsets, rng.normal(outward, 0.5))
    stars.remove_columns(without)
    return stars


def measured(make, trials):
    rng = np.random.default_rng(1)
    found = [
        qplus.measure(make(rng), ["expansion", "moran"], distance="100pc", seed=rng)
        for _ in range(trials)
    ]
    names = [name for name in found[0] if not name.endswith("_stars")]
    return {k: u.Quantity([each[k] for each in found]).value for k in names}


def main(trials=200):
    warnings.simplefilter("ignore", qplus.QPlusWarning)
    print("case: share with p <= 0.05, and scatter over the median error")
    for case, make in NULLS.items():
        found = measured(make, trials)
        cells = (
            f"{k} {np.mean(found[f'{k}_p'] <= 0.05):.1%}, "
            f"{found[k].std() / np.median(found[f'{k}_err']):.2f}"
            for k in ("expansion", "moran")
        )
        print(f"{case}: {'; '.join(cells)}", flush=True)
    for without in ([], ["parallax"]):
        found = measured(lambda rng, without=without: expanding(rng, without), trials)
        values, error = found["expansion"], np.median(found["expansion_err"])
        print(
            f"1 km/s outward, without {without}: mean {values.mean():.3f}, scatter "
            f"{values.std():.3f}, median error {error:.3f}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
