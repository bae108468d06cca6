"""``qplus demo``."""

import astropy.units as u
import click
import numpy as np
from astropy.coordinates import SkyCoord

from qplus import models
from qplus.analysis.pipeline import analyze
from qplus.cli import options
from qplus.cluster.cluster import Cluster

# The paper's fiducial cluster, at about the size and place of Taurus.
_D, _L, _C = np.log2(3), 5, 3
_RADIUS = 10 * u.pc
_DISTANCE = 140 * u.pc
_BINARY_FRACTION = 0.2


@click.command()
@options.seed()
def demo(seed: int) -> None:
    """Simulate a cluster on the sky, and compare both estimators with the truth."""
    rng = np.random.default_rng(seed)
    systems = models.fractal(_D, _L, _C, radius=_RADIUS, seed=rng)
    stars = models.add_binaries(systems, _BINARY_FRACTION, seed=rng)
    coords = models.place_on_sky(stars, SkyCoord(68 * u.deg, 25 * u.deg), _DISTANCE)
    cluster = Cluster(coords, distance=_DISTANCE, name="A simulated fractal cluster")
    published = analyze(cluster, seed=seed)
    posterior = analyze(cluster, estimators=["posterior"], seed=seed)

    rows: list[tuple[str, ...]] = [("", "truth", "published", "posterior")]
    for name, truth in {"D": _D, "L": _L, "inv_C": 1 / _C}.items():
        found = (str(result.estimates[name]) for result in (published, posterior))
        rows.append((published.wording.labels[name], f"{truth:.3g}", *found))
    click.echo(f"{published}\n")
    for row in rows:
        click.echo("  {:<10} {:<7} {:<15} {}".format(*row))
