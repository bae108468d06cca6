"""``qplus simulate``."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import astropy.units as u
import click
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table

from qplus import models
from qplus.cli import options
from qplus.cli.output import Output
from qplus.core.errors import QPlusError
from qplus.core.version import __version__
from qplus.io.writing import FORMATS

_OBSERVING = ("completeness", "contamination", "binaries", "threshold", "chance")

_star_count = click.option(
    "-n", "--stars", "n", type=int, default=300, help="Number of stars."
)
_common = options.together(
    click.option(
        "--radius",
        default="1pc",
        metavar="LENGTH",
        help="The outer radius, a box's half-side, or a Plummer sphere's scale length.",
    ),
    click.option(
        "--completeness",
        default=1.0,
        metavar="SHARE",
        help="Each star's chance of being in the catalog.",
    ),
    click.option(
        "--contamination",
        default=0.0,
        metavar="SHARE",
        help="The share of the catalog that is field stars.",
    ),
    click.option(
        "--binaries",
        type=float,
        default=0.0,
        metavar="FRACTION",
        help="The share of stars given a companion at 100 to 3000 au.",
    ),
    click.option(
        "--threshold",
        metavar="LENGTH",
        help="Project the stars, and merge pairs closer than this as analyze does.",
    ),
    options.chance,
    click.option(
        "--distance",
        metavar="LENGTH",
        help="Place the cluster on the sky at this distance, in place of x, y, z.",
    ),
    click.option(
        "--center",
        nargs=2,
        type=(float, click.FloatRange(-90, 90)),
        metavar="RA DEC",
        help="Its direction, in degrees; by default 180 0.",
    ),
    options.seed(),
    click.option(
        "--format",
        type=click.Choice(FORMATS),
        help="By default, that of the output's suffix, or ecsv.",
    ),
    click.option("-o", "--output", type=options.FILE, help="Write the stars here."),
    options.overwrite,
)


@click.group()
def simulate() -> None:
    """Write the stars of a model cluster as a table."""


@simulate.command()
@click.option("-D", "D", type=float, default=1.585, help="Fractal dimension, up to 3.")
@click.option("-L", "L", type=int, default=5, help="Number of levels.")
@click.option("-C", "C", type=float, default=3.0, help="Density exponent, up to inf.")
@_common
def fractal(**keywords: Any) -> None:
    """Draw a (D, L, C) fractal."""
    _simulate(models.fractal, **keywords)


# The name of its family.
simulate.add_command(fractal, "box")


@simulate.command("power-law")
@_star_count
@click.option("--alpha", type=float, default=2.0, help="The exponent, below 3.")
@_common
def power_law(**keywords: Any) -> None:
    """Draw a sphere whose density falls as radius to the power -alpha."""
    _simulate(models.power_law, **keywords)


@simulate.command()
@_star_count
@_common
def plummer(**keywords: Any) -> None:
    """Draw a Plummer sphere."""
    _simulate(models.plummer, **keywords)


@simulate.command()
@_star_count
@click.option("-H", "H", type=float, default=0.3, help="Drift exponent, 0 to 1.")
@click.option("--sigma", type=float, default=2.5, help="Spread of the log density.")
@click.option("--dimensions", type=click.IntRange(2, 3), default=2, help="2 or 3.")
@_common
def brownian(**keywords: Any) -> None:
    """Draw a fractional Brownian cluster, on a plane or in space."""
    _simulate(models.brownian, **keywords)


@simulate.command()
@_star_count
@click.option("--clumps", "n_clumps", type=int, default=4, help="Number of clumps.")
@_common
def clumps(**keywords: Any) -> None:
    """Draw elliptical clumps on an even background, on a plane."""
    _simulate(models.clumps, **keywords)


@simulate.command()
@_star_count
@click.option("--core", type=float, default=0.1, help="Core radius over the radius.")
@click.option("--gamma", type=float, default=3.0, help="Slope outside the core.")
@_common
def smooth(**keywords: Any) -> None:
    """Draw one core with the profile of Elson, Fall & Freeman, on a plane."""
    _simulate(models.smooth, **keywords)


def _simulate(
    model: Callable[..., u.Quantity],
    *,
    distance: str | None,
    center: tuple[float, float] | None,
    seed: int,
    format: str | None,
    output: Path | None,
    overwrite: bool,
    **parameters: Any,
) -> None:
    if center and not distance:
        raise click.UsageError("--center needs --distance.")
    stars_to = Output.checked(output, format, default="ecsv", overwrite=overwrite)
    rng = np.random.default_rng(seed)
    settings = {k: v for k, v in parameters.items() if v is not None}
    flaws = {name: parameters.pop(name) for name in _OBSERVING}
    stars = model(**parameters, seed=rng)
    dimensions = stars.shape[1] if flaws["threshold"] is None else 2
    stars = models.observe(stars, **flaws, dimensions=dimensions, seed=rng)
    if not len(stars):
        raise QPlusError(
            "No star is left. Change --seed, or raise D, L or the completeness."
        )

    if distance is None:
        table = Table(list(stars.T), names=list("xyz"[:dimensions]))
    else:
        ra, dec = center or (180.0, 0.0)
        sky = models.place_on_sky(stars, SkyCoord(ra, dec, unit="deg"), distance)
        columns = {"ra": sky.ra, "dec": sky.dec, "distance": sky.distance}
        table = Table({name: u.Quantity(values) for name, values in columns.items()})
        settings |= {"distance": distance, "center": f"{ra} {dec}"}
    table.meta = {
        "qplus": __version__,
        "model": model.__name__,
        "settings": ", ".join(f"{key}={settings[key]}" for key in sorted(settings)),
        "seed": seed,
    }
    stars_to.send_table(table)
