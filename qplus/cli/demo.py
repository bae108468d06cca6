"""``qplus demo``."""

import astropy.units as u
import click
import numpy as np
from astropy.coordinates import SkyCoord

from qplus import models
from qplus.analysis import analyze
from qplus.cli import options
from qplus.cluster import Cluster

# The paper's fiducial cluster, at about the size and place of Taurus.
_D, _L, _C = np.log2(3), 5, 3
_RADIUS = 10 * u.pc
_DISTANCE = 140 * u.pc
_BINARY_FRACTION = 0.2


@click.command()
@options.seed()
def demo(seed: int) -> None:
    """Simulate a cluster on the sky, analyze it, and compare with the truth."""
    rng = np.random.default_rng(seed)
    systems = models.fractal(_D, _L, _C, radius=_RADIUS, seed=rng)
    stars = models.add_binaries(systems, _BINARY_FRACTION, seed=rng)
    coords = models.place_on_sky(stars, SkyCoord(68 * u.deg, 25 * u.deg), _DISTANCE)
    cluster = Cluster(coords, distance=_DISTANCE, name="A simulated fractal cluster")
    result = analyze(cluster, seed=seed)

    rows = [
        ("", "truth", "estimate"),
        ("D", f"{_D:.2f}", result.estimates["D"]),
        ("L", f"{_L}", result.estimates["L"]),
        ("1/C", f"{1 / _C:.2f}", result.estimates["inv_C"]),
        ("Systems", f"{len(systems)}", len(result.systems)),
    ]
    click.echo(f"{result}\n")
    for label, truth, estimate in rows:
        click.echo(f"  {label:<10} {truth:<7} {estimate}")
