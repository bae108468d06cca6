"""The pipeline: a catalog, its twins, their summaries, and what is learned of those."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from threadpoolctl import threadpool_limits

from qplus.cluster.cluster import Cluster
from qplus.cluster.derived import as_cluster, in_dimensions
from qplus.cluster.pruning import DEFAULT_THRESHOLD, check_has_lengths
from qplus.comparison.fit import Fit
from qplus.comparison.observing import Sample
from qplus.comparison.reduction import reduced
from qplus.comparison.result import Comparison
from qplus.comparison.settings import Settings
from qplus.comparison.snapshots import Snapshots, load_simulations
from qplus.comparison.summary import left_out
from qplus.comparison.twins import twins_of
from qplus.core.arguments import Seed
from qplus.core.errors import QPlusError, QPlusWarning, TooFewSystemsError
from qplus.core.plugins import Plugin
from qplus.geometry import kernels
from qplus.geometry.pruning import Chance
from qplus.parallel.engine import Engine
from qplus.selection.selection import Selection
from qplus.verdict.substructure import assess_substructure

# Fewer systems than this say almost nothing of their family.
_FEWEST_SYSTEMS = 20
# A bound on the time: of a richer catalog, a sample of this many stars is compared.
_MOST_STARS = 2000
# Snapshots within this factor of each other in stars are compared at one count.
_ALIKE_IN_STARS = 1.5
# Our choices: see `_most_stars`. Under this many stars, none can be spared.
_LEAST_OF_SNAPSHOT, _TOO_FEW_TO_SPARE = 0.6, 100


def compare(
    data: Any,
    *,
    distance: u.Quantity | str | None = None,
    selection: Selection | None = None,
    families: Any = None,
    simulations: Any = None,
    contamination: float | tuple[float, float] | None = None,
    twins: int | None = None,
    prune: bool = True,
    threshold: u.Quantity | str = DEFAULT_THRESHOLD,
    chance: Chance = "formula",
    jobs: int = 1,
    scheduler: Any = None,
    seed: Seed = 0,
) -> Comparison:
    """Find which family of models, or which simulation, a cluster is most like.

    Each candidate is observed many times as the cluster was. From those *twins*, qplus
    learns to tell the candidates apart, and to read their parameters. Size plays no
    part in which is chosen. See :doc:`/comparing`.

    Parameters
    ----------
    data : Cluster, or anything that `Cluster` takes
        The stars: 20 or more systems. Positions in space are seen along z. Of more than
        2,000 stars, a fixed sample of that size is compared.
    distance, selection, prune, threshold, chance : optional
        As in `analyze`. The twins are selected and pruned likewise.
    families : iterable of str or Family, optional
        By default ``"box"``, ``"brownian"``, ``"clumps"`` and ``"smooth"``; or none, if
        there are simulations.
    simulations : iterable or mapping, optional
        Paths of snapshots, which can be patterns such as ``"run/snap_*.hdf5"``. Or a
        mapping from a name to a path or to anything that `Cluster` takes; a list of
        those, one from each run of a model, is pooled as one candidate.
    contamination : float or two floats, optional
        The share of the catalog that is field stars, or its range; by default 0 to 0.5.
    twins : int, optional
        How many to make of each candidate: by default 600 for four, and fewer for more.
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
    settings = Settings.checked(
        families=families,
        simulations=[] if simulations is None else load_simulations(simulations),
        contamination=contamination,
        twins=twins,
        prune=prune,
        threshold=threshold,
        chance=chance,
        seed=seed,
        selection=selection,
    )
    engine = Engine.checked(jobs, scheduler)
    cluster = as_cluster(data, distance, selection=selection)
    return run_comparison(cluster, settings, engine, progress=None)


def run_comparison(
    cluster: Cluster, settings: Settings, engine: Engine, progress: bool | None
) -> Comparison:
    """Compare one cluster, and warn of each simulation that is left out."""
    flat = in_dimensions(cluster, 2)
    if len(flat) < _FEWEST_SYSTEMS:
        raise _too_few(f"{len(flat)}. Use a fuller list of members.")
    if settings.pruning is not None:
        check_has_lengths(flat)
    sample = Sample.of(flat)
    fits = _ranked(_fits(sample, settings, engine, progress))
    for each in settings.candidates:
        if isinstance(each.target, Snapshots):
            fits[each.name] = replace(fits[each.name], details=each.target.details)
    for note in left_out(fits):
        warnings.warn(note, QPlusWarning, stacklevel=3)
    name, best = next(iter(fits.items()))
    (target,) = (each.target for each in settings.candidates if each.name == name)
    rng = np.random.default_rng(settings.seed)
    return Comparison(
        cluster=flat,
        fits=fits,
        meta=replace(settings, selection=cluster.selection).provenance(),
        wording=settings.wording,
        _may_be_selected=assess_substructure(flat, rng).needs_footprint,
        _n_trimmed=sample.n_trimmed,
        _share_of_snapshot=best.n_compared / getattr(target, "n_stars", math.inf),
    )


def _fits(
    sample: Sample, settings: Settings, engine: Engine, progress: bool | None
) -> dict[str, Fit]:
    """Return each candidate's fit, at the highest count at which it was judged.

    A small snapshot meets the others at its own count, where neither has more to
    show. The rest then share their probability out again at a higher one.
    """
    most = min(len(sample.stars), _MOST_STARS)
    counts = {c.name: min(most, _most_stars(c, sample)) for c in settings.candidates}
    fits = {c.name: Fit(error=_why_unusable(c)) for c in settings.candidates}
    left = [c for c in settings.candidates if counts[c.name] >= _fewest(sample)]
    while left:
        count = min(counts[c.name] for c in left)
        try:
            found = _fits_at(count, left, sample, settings, engine, progress)
        except TooFewSystemsError:
            if count == most:
                raise
            # Pruning leaves too few of so small a sample.
            left = [c for c in left if counts[c.name] > count]
            continue
        fits |= _shared_out(found, fits)
        left = [c for c in left if found[c.name].error is None]
        left = [c for c in left if counts[c.name] >= _ALIKE_IN_STARS * count]
    return fits


def _fits_at(
    count: int,
    candidates: Sequence[Plugin],
    sample: Sample,
    settings: Settings,
    engine: Engine,
    progress: bool | None,
) -> dict[str, Fit]:
    """Return each candidate's fit to so many of the catalog's stars."""
    from qplus.comparison.inference import learn  # scikit-learn is slow to import

    rng = np.random.default_rng(settings.seed)
    observation = sample.observation(count, settings.contamination, settings.pruning)
    with kernels.using("tuned"):  # as for the twins
        catalog = reduced(sample.stars, observation, rng)
    if catalog is None or len(catalog.points) < _fewest(sample):
        raise _too_few(
            "fewer once pruned. Check the distance, the unit and the threshold, or "
            "turn pruning off with --no-prune (prune=False in Python)."
        )
    twins = twins_of(
        candidates, observation, settings.twins, settings.seed, engine, progress
    )
    too_few = Fit(error="The selection or the pruning leaves a run with too few stars.")
    fits = {each.name: too_few for each in candidates}
    if usable := [each for each in candidates if each.name in twins]:
        # The last bits of a threaded sum depend on the threads, and no result may.
        with threadpool_limits(1):
            fits |= learn(catalog, sample.radius, usable, twins, observation, rng)
    return fits


def _most_stars(candidate: Plugin, sample: Sample) -> int:
    """Return the most stars that a candidate's twins can have.

    A catalog that is richer than a snapshot has to be thinned in any case. It is
    thinned further, by as much again, so that a twin can be the snapshot's middle.
    """
    if not isinstance(target := candidate.target, Snapshots):
        return _MOST_STARS
    if target.error:
        return 0
    seen = sample.share_seen * target.n_stars
    share = max(seen / len(sample.stars), _LEAST_OF_SNAPSHOT)
    return round(min(seen, max(share * seen, _TOO_FEW_TO_SPARE)))


def _fewest(sample: Sample) -> int:
    """Return the fewest systems to compare; trimming alone refuses no catalog."""
    return min(_FEWEST_SYSTEMS, len(sample.stars))


def _too_few(cause: str) -> TooFewSystemsError:
    return TooFewSystemsError(
        f"A comparison needs at least {_FEWEST_SYSTEMS} systems, and this cluster has "
        f"{cause}"
    )


def _shared_out(found: dict[str, Fit], before: dict[str, Fit]) -> dict[str, Fit]:
    """Return new fits, which share what probability they had at a lower count.

    One that fails only at the higher count keeps its earlier fit.
    """
    if not any(before[name].n_compared for name in found):
        return found
    usable = {name: fit for name, fit in found.items() if fit.error is None}
    share = sum(before[name].probability for name in usable)
    return {k: replace(f, probability=share * f.probability) for k, f in usable.items()}


def _why_unusable(candidate: Plugin) -> str | None:
    target = candidate.target
    if not isinstance(target, Snapshots):
        return None
    return target.error or f"With {target.n_stars} stars, it has too few to compare."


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
