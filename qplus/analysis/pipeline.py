"""The pipeline: Cluster, prune binaries, measures, test of fit, estimators, Result."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from qplus.analysis.settings import Settings
from qplus.cluster.cluster import Cluster
from qplus.cluster.derived import (
    as_cluster,
    in_canonical_order,
    in_dimensions,
    layout_of,
)
from qplus.cluster.in_space import in_space
from qplus.cluster.pruning import DEFAULT_THRESHOLD, PruneIn, Pruning, prunings
from qplus.cluster.within import cut_within
from qplus.core.arguments import Seed
from qplus.core.errors import TooFewSystemsError, counted
from qplus.estimators.base import Estimator, Evidence
from qplus.estimators.parameters import fit_to
from qplus.estimators.posterior import model_of_fit
from qplus.estimators.running import (
    DEFAULT_ESTIMATORS,
    Inference,
    are_deterministic,
    pooled,
    providing,
    repeats_wanted,
    run_estimators,
)
from qplus.geometry.pruning import Chance
from qplus.library import Library
from qplus.library.states import MIN_SYSTEMS
from qplus.measures.running import Measure, Measured, run_measures
from qplus.posterior.model_checking import GoodnessOfFit, assess_fit
from qplus.result.flags import cluster_flags, estimate_flags, selection_flags
from qplus.result.result import Result
from qplus.result.wording import reported, with_lines
from qplus.selection.selection import Selection
from qplus.verdict.substructure import assess_substructure

# Pruning is repeated to average over its random choices, on about this many stars.
# It bounds the time: a rich cluster's prunings hardly differ.
_STARS_REPEATED = 40_000


def analyze(
    data: Any,
    *,
    distance: u.Quantity | str | None = None,
    mass_column: str | int | None = None,
    magnitude_column: str | int | None = None,
    radial_velocity: u.Quantity | str | None = None,
    motion_columns: Sequence[str | int] | None = None,
    selection: Selection | None = None,
    within: u.Quantity | str | float | None = None,
    prune: bool = True,
    threshold: u.Quantity | str = DEFAULT_THRESHOLD,
    chance: Chance = "formula",
    prune_in: PruneIn = "space",
    estimators: Iterable[str | Estimator] = DEFAULT_ESTIMATORS,
    measures: Iterable[Measure] = (),
    library: Library | str | os.PathLike[str] | None = None,
    dimensions: int = 2,
    line_of_sight: str | Sequence[float] | None = None,
    seed: Seed = 0,
) -> Result:
    """Find whether a cluster has substructure, and estimate its D, L and 1/C.

    Those three describe a box fractal, so whichever estimators give them, it also tests
    whether one fits. If none does, the result is flagged ``atypical``; and if the test
    cannot be made, ``untested``. See :doc:`/results`.

    Parameters
    ----------
    data : Cluster, or anything that `Cluster` takes
        The stars.
    distance : `~astropy.units.Quantity`, optional
        The distance of a cluster on the sky. Pruning needs it, from here or from the
        data.
    mass_column, magnitude_column : str or int, optional
        The column of masses, or of magnitudes, for the measures that need one.
    radial_velocity, motion_columns : optional
        As in `Cluster`, for the measures of :doc:`motions </motions>`.
    selection : Selection, optional
        Where the survey looked, and how completely. Stars outside it are dropped, and
        the verdict allows for it.
    within : "bound", `~astropy.units.Quantity` or float, optional
        Keep only the bound stars; or those within this length of the density center;
        or this share of the stars, the nearest to it. Positions in 3D are cut in 3D,
        before pruning. See :ref:`cutting`.
    prune : bool, optional
        Whether to merge close pairs, which are likely binaries, into systems.
    threshold : `~astropy.units.Quantity`, optional
        The length below which a pair is close.
    chance : {"formula", "none"}, optional
        How many close pairs to leave as chance alignments: as many as the paper's
        formula gives, or none. Pruning in space leaves none.
    prune_in : {"space", "projection"}, optional
        Where to prune positions that have x, y and z. In space, only true neighbors
        are merged. In projection, the view is pruned as an observer's catalog is.
    estimators : iterable of str or Estimator, optional
        Registered names or objects, in any order. Only these run. Give options as in
        ``"pca-grid:basis=published"``, or to the object.
    measures : iterable of str or callable, optional
        Measures to add to the standard ones and those that the estimators need, given
        as to `measure`.
    library : Library or path-like, optional
        The simulated clusters to compare with; by default, the shipped ones.
    dimensions : {2, 3}, optional
        With 2, positions in space are projected; with 3, they are measured in space.
    line_of_sight : {"x", "y", "z"} or three floats, optional
        The direction to project along; by default, z.
    seed : int or `numpy.random.Generator`, optional
        For pruning, the measures and the substructure test. The same stars and seed
        give the same result, in any order of the rows.

    Returns
    -------
    Result

    Raises
    ------
    QPlusError
        If the input cannot be used, or fewer than 10 systems are left.

    Examples
    --------
    >>> import qplus
    >>> stars = qplus.models.fractal(D=2, L=5, C=3, seed=1)
    >>> result = qplus.analyze(stars, prune=False)
    >>> result.verdict, round(result.estimates["D"].value)
    ('substructured', 2)
    """
    settings = Settings.checked(
        within=within,
        prune=prune,
        threshold=threshold,
        chance=chance,
        prune_in=prune_in,
        estimators=estimators,
        measures=measures,
        library=library,
        dimensions=dimensions,
        line_of_sight=line_of_sight,
        seed=seed,
    )
    cluster = as_cluster(
        data,
        distance,
        mass_column=mass_column,
        magnitude_column=magnitude_column,
        radial_velocity=radial_velocity,
        motion_columns=motion_columns,
        selection=selection,
    )
    return run_analysis(cluster, settings)


def run_analysis(cluster: Cluster, settings: Settings) -> Result:
    """Analyze one cluster."""
    if settings.dimensions == 3 or settings.line_of_sight:
        cluster = in_space(cluster)
    cluster = cut_within(cluster, settings.within)
    test_rng, pruning_rng = np.random.default_rng(settings.seed).spawn(2)
    systems, pruning, measured, inference, fit = infer(cluster, settings, pruning_rng)
    measured = run_measures(systems, settings.extra_measures, settings.seed, measured)
    substructure = assess_substructure(systems, test_rng)
    flags = cluster_flags(systems, pruning, substructure)
    shown = reported(measured, inference, substructure.verdict)
    tested = fit.details if fit else {}
    # A plugin's output keeps its name, and its place among the columns.
    taken = inference.details | measured.values
    return Result(
        cluster=cluster,
        systems=systems,
        pruning=pruning,
        substructure=substructure,
        estimates=inference.estimates,
        measures=measured.values,
        tables=measured.tables,
        details=inference.details | {k: v for k, v in tested.items() if k not in taken},
        flags=flags
        | selection_flags(systems, shown)
        | estimate_flags(inference.estimates, fit.flags if fit else {}),
        library=settings.library,
        estimators=tuple(plugin.target for plugin in settings.estimators),
        meta=replace(settings, selection=cluster.selection).provenance(),
        wording=with_lines(
            settings.wording, measured, inference, tested, substructure.verdict
        ),
    )


class Inferred(NamedTuple):
    """The systems of one pruning, their measures, and what the estimators found."""

    systems: Cluster
    pruning: Pruning | None
    measured: Measured
    inference: Inference
    #: None if no estimator gives D, L or 1/C.
    fit: GoodnessOfFit | None


def infer(cluster: Cluster, settings: Settings, rng: np.random.Generator) -> Inferred:
    """Prune, measure, test the fit of the box fractal, and estimate."""
    if settings.prune_in == "projection":
        cluster = in_dimensions(cluster, settings.dimensions, settings.line_of_sight)
        settings = replace(settings, line_of_sight=None)
    stars = in_canonical_order(cluster)
    outcomes = _prunings(stars, settings, rng)
    systems, pruning = next(outcomes)
    _check_enough(systems, pruning)
    measured = run_measures(systems, settings.measures, settings.seed)
    model = model_of_fit(plugin.target for plugin in settings.estimators)
    fit = assess_fit(model, systems, pruning, measured.values) if model else None
    evidence = Evidence(
        systems, measured.values, {}, settings.library, pruning, _fit=fit
    )
    inference = run_estimators(settings.estimators, evidence)
    if pruning is not None and pruning.merges:
        further = islice(outcomes, max(_STARS_REPEATED // len(stars), 1))
        inference = _averaged(inference, evidence, further, settings)
    fit = fit and fit_to(inference.estimates, fit, settings.library)
    return Inferred(systems, pruning, measured, inference, fit)


def _averaged(
    first: Inference,
    evidence: Evidence,
    further: Iterator[tuple[Cluster, Pruning | None]],
    settings: Settings,
) -> Inference:
    """Average the estimates over further prunings."""
    # Each estimator has its own number, so that adding one changes no other's answer.
    repeats = repeats_wanted(first)
    found = {name: [each] for name, each in first.estimates.items()}
    # With few close pairs, most prunings leave the same systems as an earlier one.
    known = {_identity(evidence.cluster, evidence.pruning): first}
    most = max(repeats.values(), default=0)
    for done, (systems, pruning) in enumerate(islice(further, most)):
        if len(systems) < MIN_SYSTEMS:
            continue
        names = [name for name, wanted in repeats.items() if wanted > done]
        estimators = providing(settings.estimators, names)
        key = _identity(systems, pruning)
        if key not in known or not are_deterministic(estimators):
            measures = run_measures(systems, settings.measures, settings.seed).values
            # The first pruning's test stands for all.
            fit = evidence._fit and replace(
                evidence._fit, systems=systems, features=None
            )
            again = Evidence(systems, measures, {}, settings.library, pruning, _fit=fit)
            known[key] = run_estimators(estimators, again)
        for name in names:
            found[name].append(known[key].estimates[name])
    estimates = {name: pooled(each) for name, each in found.items()}
    return replace(first, estimates=estimates)


def _prunings(
    stars: Cluster, settings: Settings, rng: np.random.Generator
) -> Iterator[tuple[Cluster, Pruning | None]]:
    """Yield the systems to measure, from one pruning after another."""
    outcomes: Iterable[tuple[Cluster, Pruning | None]] = [(stars, None)]
    if settings.prune:
        # By the cluster alone: the two kernels draw different pairs from one seed.
        tuned = len(stars) >= settings.tuned_pruning_from
        threshold, chance = settings.threshold, settings.chance
        outcomes = prunings(stars, threshold, chance, rng, tuned=tuned)
    dimensions, sight = settings.dimensions, settings.line_of_sight
    for systems, pruning in outcomes:
        yield in_dimensions(systems, dimensions, sight), pruning


def _identity(systems: Cluster, pruning: Pruning | None) -> object:
    return layout_of(systems), pruning and (pruning.merges, pruning.pairs_left)


def _check_enough(systems: Cluster, pruning: Pruning | None) -> None:
    if len(systems) >= MIN_SYSTEMS:
        return
    cure = ". Use a fuller list of members."
    if pruning is not None and len(systems) + pruning.merges >= MIN_SYSTEMS:
        cure = (
            f" after merging {counted(pruning.merges, 'close pair')}. Check the "
            f"distance, the unit and the threshold, or turn pruning off with "
            f"--no-prune (prune=False in Python)."
        )
    raise TooFewSystemsError(
        f"An analysis needs at least {MIN_SYSTEMS} systems, and this cluster has "
        f"{len(systems)}{cure}"
    )
