"""``qplus train``."""

import json
from pathlib import Path
from typing import Any

import click

from qplus.cli import options
from qplus.estimators import Posterior, Prior, posterior

_RANGES = {"D": "-D", "L": "-L", "inv_C": "--inv-c"} | {
    name: f"--{name}" for name in ("completeness", "contamination")
}


def _range(name: str, flag: str) -> options.Decorator:
    return click.option(
        flag,
        name,
        callback=options.parse_numbers,
        default="{:g},{:g}".format(*getattr(Prior, name)),
        metavar="MIN,MAX",
        help=f"The prior's range of {name.replace('inv_', '1/')}.",
    )


@click.command()
@click.option("-o", "--output", type=options.FILE, required=True, help="The .npz file.")
@options.together(*(_range(name, flag) for name, flag in _RANGES.items()))
@click.option(
    "--perfect",
    default=Prior.perfect,
    metavar="SHARE",
    help="The share of catalogs that are complete and clean.",
)
@click.option(
    "--measure",
    "measures",
    multiple=True,
    metavar="NAME",
    help="Add a measure to the network's features. Repeatable.",
)
@click.option(
    "--simulations", default=posterior.SIMULATIONS, help="Number of catalogs."
)
@click.option("--width", default=posterior.WIDTH, help="Width of the network's layers.")
@click.option("--epochs", default=posterior.EPOCHS, help="Passes through the catalogs.")
@click.option(
    "--work",
    type=options.FILE,
    metavar="FOLDER",
    help="Keep the simulations here, for other runs to use.",
)
@options.seed()
@options.engine
@options.overwrite
def train(output: Path, **keywords: Any) -> None:
    """Train a model for the posterior estimator, and print how well it does.

    The defaults rebuild the shipped one. If it is stopped, run it again to resume.
    """
    prior = Prior(**{name: keywords.pop(name) for name in (*_RANGES, "perfect")})
    trained = Posterior.train(output, prior=prior, progress=None, **keywords)
    click.echo(json.dumps(trained.meta))
    click.echo(f"Wrote {output}", err=True)
