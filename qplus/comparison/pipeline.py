"""The pipeline: a catalog, its twins, their summaries, and what is learned of those."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np

from qplus.cluster.cluster import Cluster
from qplus.cluster.derived import (
    as_cluster,
    in_dimensions,
    unread_copy,
    with_found_masses,
)
from qplus.cluster.facts import count_cut
from qplus.cluster.pruning import DEFAULT_THRESHOLD, check_has_lengths
from qplus.cluster.within import Within, as_within, cut_within
from qplus.comparison import faults
from qplus.comparison.batches import Workshop
from qplus.comparison.fit import Fit
from qplus.comparison.grid import load_grids
from qplus.comparison.grid_twins import ScoutedGrid
from qplus.comparison.ladder import Ladder, too_few_systems
from qplus.comparison.observing import (
    FEWEST_SYSTEMS,
    MASSES,
    MOTIONS,
    PHYSICAL,
    Sample,
)
from qplus.comparison.result import Comparison
from qplus.comparison.scouting import scouted
from qplus.comparison.settings import Settings
from qplus.comparison.snapshots import Snapshots, load_simulations
from qplus.core.arguments import Seed
from qplus.core.errors import QPlusError
from qplus.core.plugins import Plugin
from qplus.geometry.pruning import Chance
from qplus.measures.running import Measure
from qplus.parallel.engine import Engine
from qplus.selection.selection import Selection
from qplus.verdict.substructure import assess_substructure


def compare(
    data: Any,
    *,
    distance: u.Quantity | str | None = None,
    selection: Selection | None = None,
    families: Any = None,
    simulations: Any = None,
    grid: Any = None,
    ignore: str | Iterable[str] = (),
    measures: Measure | Iterable[Measure] = (),
    within: u.Quantity | str | float | None = None,
    contamination: float | tuple[float, float] | None = None,
    twins: int | None = None,
    prune: bool = True,
    threshold: u.Quantity | str = DEFAULT_THRESHOLD,
    chance: Chance = "formula",
    jobs: int = 1,
    scheduler: Any = None,
    seed: Seed = 0,
) -> Comparison:
    """Find which model a cluster is most like, and with what parameters.

    Each candidate is observed many times as the cluster was. From those *twins*, qplus
    learns to tell the candidates apart, and to read their parameters. Masses and
    motions are used when both sides have them, and size with a grid. See
    :doc:`/comparing` and :doc:`/grids`.

    Parameters
    ----------
    data : Cluster, or anything that `Cluster` takes
        The stars: 20 or more systems. Positions in space are seen along z. Of more than
        2,000 stars, a fixed sample of that size is compared. To name its columns of
        masses or motions, pass a `Cluster`.
    distance, selection, prune, threshold, chance : optional
        As in `analyze`. The twins are selected and pruned likewise.
    families : iterable of str or Family, optional
        By default ``"box"``, ``"brownian"``, ``"clumps"`` and ``"smooth"``; or none, if
        there are simulations or grids.
    simulations : iterable or mapping, optional
        Paths of snapshots, which can be patterns such as ``"run/snap_*.hdf5"``. Or a
        mapping from a name to a path or to anything that `Cluster` takes; a list of
        those, one from each run of a model, is pooled as one candidate.
    grid : `~astropy.table.Table` or path-like, optional
        A row for each snapshot: its ``file``, its ``run``, and a numeric column for
        each parameter. Files are named from the table's folder, or for a Table from the
        current one. The candidate is named after the file, or is ``"grid"``. For
        rivals, give a list, or a mapping from names.
    ignore : iterable of {"size", "masses", "motions"}, optional
        What not to compare.
    measures : iterable of str or callable, optional
        As in `measure`. Their numbers are compared too. They get the masses and the
        motions even if those are ignored.
    within : str, `~astropy.units.Quantity` or float, optional
        As in `analyze`, for the catalog and the snapshots.
    contamination : float or two floats, optional
        The share of the catalog that is field stars, or its range; by default 0 to 0.5.
    twins : int, optional
        How many to make of each candidate: by default 600 for four, and fewer for more.
        A grid gets about 2,400, and one try for each snapshot at least.
    jobs, scheduler : optional
        As in `analyze_many`. No result depends on them.
    seed : int or `numpy.random.Generator`, optional
        For the twins and the pruning.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import qplus
    >>> stars = qplus.models.clumps(300, n_clumps=4, seed=1)
    >>> qplus.compare(stars, prune=False, twins=120).best
    'clumps'
    """
    cut = as_within(within)
    settings = Settings.checked(
        # An empty list of grids is a mistake, and no request for the usual families.
        families=() if families is None and grid is not None else families,
        simulations=[
            *(() if simulations is None else load_simulations(simulations, within=cut)),
            *(() if grid is None else load_grids(grid)),
        ],
        contamination=contamination,
        twins=twins,
        ignore=ignore,
        measures=measures,
        within=cut,
        prune=prune,
        threshold=threshold,
        chance=chance,
        seed=seed,
        selection=selection,
    )
    workshop = Workshop(Engine.checked(jobs, scheduler))
    cluster = as_cluster(data, distance, selection=selection)
    return run_comparison(cluster, settings, workshop)


def run_comparison(
    cluster: Cluster, settings: Settings, workshop: Workshop
) -> Comparison:
    """Compare one cluster, and warn of whatever is left out."""
    flat, within = _cut(cluster, settings.within)
    if len(flat) < FEWEST_SYSTEMS:
        raise too_few_systems(f"{len(flat)}. Use a fuller list of members.")
    if settings.pruning is not None:
        check_has_lengths(flat)
    sample = Sample.of(flat, PHYSICAL if settings.measures else settings.physical)
    sample, candidates = scouted(sample, settings, within)
    fits = _ranked(Ladder(sample, settings, workshop).fits(candidates))
    for each in candidates:
        if isinstance(each.target, Snapshots):
            fits[each.name] = replace(fits[each.name], details=each.target.details)
        elif report := fits[each.name]._grid:
            counts = len(flat) + count_cut(flat), each.target.n_stars(sample.mass_limit)
            report = report._replace(counts=counts)
            fits[each.name] = replace(fits[each.name], _grid=report)
    for note in faults.left_out(fits):
        faults.warn(note)

    name, best = next(iter(fits.items()))
    (target,) = (each.target for each in candidates if each.name == name)
    is_snapshot = isinstance(target, Snapshots)
    rng = np.random.default_rng(settings.seed)
    return Comparison(
        cluster=_as_used(flat, fits, candidates, settings),
        fits=fits,
        meta=replace(settings, selection=cluster.selection).provenance(),
        wording=settings.wording,
        _may_be_selected=assess_substructure(flat, rng).needs_footprint,
        _n_trimmed=sample.n_trimmed,
        _share_of_snapshot=is_snapshot and best.n_compared / target.n_stars(None),
        _offers=sample.offers,
    )


def _cut(cluster: Cluster, within: Within | None) -> tuple[Cluster, Within | None]:
    """Return the catalog, cut and in projection; and the cut for a grid's snapshots.

    A radius or a share on a plane is an outline, which twins are given in any case.
    """
    if cluster.dimensions == 3:
        return in_dimensions(cut_within(cluster, within), 2), within
    if within != Within():
        return cut_within(cluster, within), None
    faults.warn(
        "The catalog has no depths, so --within bound cuts only the snapshots. That is "
        "right if the catalog holds only bound stars. To cut both, give a length or a "
        "share."
    )
    return cluster, within


def _as_used(
    cluster: Cluster,
    fits: Mapping[str, Fit],
    candidates: Iterable[Plugin],
    settings: Settings,
) -> Cluster:
    """Return the cluster with notes on its masses and motions, if they bear on this."""
    used = {kind for fit in fits.values() for kind in fit._compared}
    cluster = with_found_masses(cluster) if MASSES in used else unread_copy(cluster)
    grids = [c.target for c in candidates if isinstance(c.target, ScoutedGrid)]
    is_offered = any(MOTIONS in grid.offers for grid in grids)
    is_named = cluster._options["motion_columns"] is not None
    is_wanted = MOTIONS in settings.physical and (is_offered or is_named)
    if MOTIONS in used or (is_wanted and cluster.positions.unit.is_equivalent(u.pc)):
        faults.read_motions_aloud(cluster)
    return cluster


def _ranked(fits: dict[str, Fit]) -> dict[str, Fit]:
    usable = [name for name, fit in fits.items() if fit.error is None]
    if not usable:
        name, fit = next(iter(fits.items()))
        raise QPlusError(f"No candidate can be used. {name}: {fit.error}")
    total = sum(fits[name].probability for name in usable)
    usable.sort(key=lambda name: -fits[name].probability)
    ranked = {
        k: replace(fits[k], probability=fits[k].probability / total) for k in usable
    }
    return ranked | {name: fit for name, fit in fits.items() if name not in ranked}
