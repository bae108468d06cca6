"""From the summaries of a catalog and of its twins to a `Fit` of each candidate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import astropy.units as u
import numpy as np
from scipy.special import logsumexp

from qplus.comparison.adequacy import check_adequacy
from qplus.comparison.classifier import log_probabilities
from qplus.comparison.curves import curves_of
from qplus.comparison.features import Features, is_measured, usable_summaries
from qplus.comparison.fit import Fit, Likeness
from qplus.comparison.folds import folds_of
from qplus.comparison.grid_parameters import GridParameters
from qplus.comparison.grid_twins import grid_of, is_to_scale
from qplus.comparison.parameters import family_fit
from qplus.comparison.reduction import POSITIONS, Reduced
from qplus.comparison.twins import Twins
from qplus.core.plugins import Plugin
from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32
from qplus.models.twins import Observation, rms_radius

# Chosen on twins: it lets the telling summaries escape the logistic's strong penalty.
_TELLING_WEIGHT = 5
_SHOWN = 3


def learn(
    catalogs: Mapping[str, Reduced],
    unit: u.Quantity,
    candidates: Sequence[Plugin],
    twins: Mapping[str, Twins],
    observation: Observation,
    rng: np.random.Generator,
) -> dict[str, Fit]:
    """Return each candidate's fit to the catalog, as that was reduced for it.

    The probabilities rest on what all the candidates have in common. Each one's test
    and parameters rest on all that it has. The positions are in this ``unit``.
    """
    every = [twins[each.name] for each in candidates]
    summaries = [
        usable_summaries(catalogs[each.name], own, observation)
        for each, own in zip(candidates, every, strict=True)
    ]
    groups = [*map(_independent, every)]
    labels = np.repeat(range(len(every)), [*map(len, every)])
    common = Features.of(_in_common(summaries, candidates))
    weighted = common.scores * np.where(common.is_telling, _TELLING_WEIGHT, 1)
    folds = np.concatenate([*map(folds_of, groups)])
    logs = log_probabilities(weighted.astype("f4"), common.scores, labels, folds, rng)

    fits = {}
    for label, candidate in enumerate(candidates):
        own = replace(every[label], runs=groups[label])
        catalog = catalogs[candidate.name]
        features, curves = Features.of(summaries[label]), summaries[label][POSITIONS]
        odds = _rival_odds(logs[np.r_[labels == label, True]], label)
        kinds, grid = features.kinds, grid_of(candidate)
        if grid is None:
            size = rms_radius(catalog.points) * unit
            fit = family_fit(candidate, own, features, size, rng)
        else:
            parameters = GridParameters(grid, own)
            fit, kinds = parameters.fit(features, rng), parameters.filled_in(kinds, rng)
        test = check_adequacy(kinds, curves_of(curves), odds, own.runs, rng)
        shown, captions = test.nearest[test.nearest < len(own.examples)], []
        if grid is not None:  # a different snapshot in each
            rows = own.parameters[:, 0]
            shown = shown[np.sort(np.unique(rows[shown], return_index=True)[1])]
            captions = [grid.describe(row) for row in rows[shown[:_SHOWN]]]
        examples = [own.examples[index] for index in shown[:_SHOWN]]
        fits[candidate.name] = replace(
            fit,
            probability=float(np.exp(logs[-1, label])),
            p_value=test.p_value,
            n_compared=observation.count,
            _likeness=Likeness(
                catalog.points, examples, test.statistic, test.envelope, captions, unit
            ),
            _n_twins=len(own),
            _compared=[*features.kinds],
            _in_common=[*common.kinds],
        )
    return fits


def _independent(twins: Twins) -> Indices:
    """Return what to hold out whole: runs; or of one run, snapshots; or else twins."""
    choices = twins.runs, *twins.parameters.T[:1], np.arange(len(twins))
    return next(each for each in choices if len(np.unique(each)) > 1)


def _in_common(
    summaries: Sequence[Mapping[str, Float32]], candidates: Sequence[Plugin]
) -> dict[str, Float32]:
    """Return all the candidates' twins, and then the catalog, in what they all have."""
    # A measure can depend on the size, which only some of the candidates may keep.
    is_mixed = len({is_to_scale(each) for each in candidates}) > 1
    return {
        name: np.vstack([*(each[name][:-1] for each in summaries), rows[-1]])
        for name, rows in summaries[0].items()
        if all(name in each for each in summaries)
        and not (is_mixed and is_measured(name))
    }


def _rival_odds(logs: Floats, label: int) -> Floats | None:
    if logs.shape[1] == 1:
        return None
    return logsumexp(np.delete(logs, label, axis=1), axis=1) - logs[:, label]
