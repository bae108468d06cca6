"""A first look at the simulations, to settle how each can meet a catalog."""

from collections.abc import Iterable
from dataclasses import replace

from qplus.cluster.within import Within
from qplus.comparison import faults
from qplus.comparison.grid import Grid
from qplus.comparison.grid_twins import ScoutedGrid
from qplus.comparison.ladder import TOO_FEW_TO_SPARE
from qplus.comparison.observing import MASSES, SIZE, Sample
from qplus.comparison.settings import Settings
from qplus.comparison.snapshots import Snapshots
from qplus.core.errors import listed
from qplus.core.plugins import Plugin


def scouted(
    sample: Sample, settings: Settings, within: Within | None
) -> tuple[Sample, list[Plugin]]:
    """Return the sample, with a limit in mass only if that serves; and the candidates.

    Each grid among those becomes a `ScoutedGrid`.
    """
    if MASSES not in settings.physical:
        sample = replace(sample, mass_limit=None)
    wanted = sample.offers & settings.physical
    candidates = [
        replace(each, target=ScoutedGrid.of(each.target, sample, wanted, within))
        if isinstance(each.target, Grid)
        else each
        for each in settings.candidates
    ]
    if short := _short_of_heavy_stars(candidates, sample):
        faults.warn(
            f"{listed(short, 3)}: few stars are as heavy as the catalog's lightest "
            f"({sample.mass_limit:.2g} Msun), so the masses only rank the stars. Check "
            f"their units, or use richer runs."
        )
        return scouted(replace(sample, mass_limit=None), settings, within)
    for each in candidates:
        if isinstance(each.target, ScoutedGrid) and SIZE in settings.physical:
            faults.warn_of_size(each.name, each.target, sample)
    return sample, candidates


def _short_of_heavy_stars(candidates: Iterable[Plugin], sample: Sample) -> list[str]:
    """Name the simulations that the limit in mass would leave with too few stars."""
    enough = min(len(sample.stars), TOO_FEW_TO_SPARE)
    return [
        each.name
        for each in candidates
        if isinstance(stars := each.target, Snapshots | ScoutedGrid)
        and not stars.error
        and stars.n_stars(sample.mass_limit) < min(enough, stars.n_stars(None) / 2)
    ]
