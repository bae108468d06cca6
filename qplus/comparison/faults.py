"""Warnings of what a comparison had to leave out."""

import warnings
from collections.abc import Mapping, Sequence

from qplus.cluster.cluster import Cluster
from qplus.comparison.fit import Fit
from qplus.comparison.grid_twins import ScoutedGrid
from qplus.comparison.observing import MOTIONS, SIZE, Sample
from qplus.comparison.snapshots import Snapshots
from qplus.comparison.twins import Twins
from qplus.core.errors import QPlusError, QPlusWarning, counted, listed
from qplus.core.plugins import Plugin

_MOST_NAMED = 10


def left_out(fits: Mapping[str, Fit]) -> list[str]:
    """Name each simulation, and each snapshot of a grid, that could not be used."""
    notes = [f"Left out {name}. {fit.error}" for name, fit in fits.items() if fit.error]
    for name, fit in fits.items():
        if errors := fit._grid and fit._grid.errors:
            files = [file for file, _ in errors]
            first = "" if len(errors) == 1 else "Of the first: "
            notes.append(
                f"Left out {counted(len(errors), 'snapshot')} of {name}: "
                f"{listed(files, _MOST_NAMED)}. {first}{errors[0][1]}"
            )
    return notes


def warn_of_size(name: str, grid: ScoutedGrid, sample: Sample) -> None:
    """Say why a grid is not compared at its true scale, if it is not."""
    if SIZE not in sample.offers:
        whose = "the catalog's positions have"
        cure = "Give --distance or --unit (distance= or unit= in Python)"
    elif SIZE not in grid.offers and not grid.error:
        whose = f"the snapshots of {name} have"
        cure = "Add a column unit to its table, with a value such as pc"
    else:
        return
    warn(
        f"Size and motions are not compared, as {whose} no unit of length. {cure}, or "
        f"give --ignore size."
    )


def warn_of_twins(
    candidate: Plugin, twins: Twins, fit: Fit, measures: Sequence[Plugin]
) -> None:
    """Pass on what reading a grid warned of, and name any measure that was no use."""
    if MOTIONS in fit._compared and isinstance(candidate.target, Snapshots):
        for message in candidate.target.warnings:
            warn(f"{candidate.name}: {message}")
    files: dict[str, list[str]] = {}
    for row, messages in twins.warnings.items():
        for message in messages:
            snapshot = candidate.target.grid.snapshots[row]
            files.setdefault(message, []).append(snapshot.name)
    for message, names in [*files.items()][:_MOST_NAMED]:
        warn(f"{listed(names, 3)}: {message}")
    if len(files) > _MOST_NAMED:
        warn(
            f"Reading {candidate.name} gave {len(files) - _MOST_NAMED:,} more warnings."
        )
    for name in sorted({each.request for each in measures}.difference(fit._compared)):
        why = twins.failures.get(name, "It gives no finite number on both sides.")
        warn(f"The measure {name} is not compared for {candidate.name}. {why}")


def read_motions_aloud(cluster: Cluster) -> None:
    """Read the catalog's motions so that their notes and faults are heard."""
    try:
        cluster.velocities  # noqa: B018
    except QPlusError as error:
        if cluster._options["motion_columns"] is not None:
            raise
        warn(f"The {MOTIONS} are not compared. {error}")


def warn(message: str) -> None:
    """Give a `QPlusWarning`."""
    warnings.warn(message, QPlusWarning, stacklevel=3)
