"""The parameters of a family or of a grid: estimates, samples, and what to doubt."""

from collections.abc import Mapping
from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.comparison.families import lengths_of
from qplus.comparison.features import Features
from qplus.comparison.fit import Fit, GridReport
from qplus.comparison.grid import Grid
from qplus.comparison.scales import Scale
from qplus.comparison.synthetic_likelihood import (
    Posterior,
    between_points,
    sample_posterior,
)
from qplus.comparison.twins import Twins
from qplus.core.plugins import Plugin
from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32

_SAMPLES = 4000
# Our choices. A parameter is not constrained if this share of its variance is left,
# and otherwise is at the edge if this share of its draws are.
_VARIANCE_LEFT, _AT_EDGE = 0.5, 0.2


def family_fit(
    family: Plugin,
    twins: Twins,
    features: Features,
    size: u.Quantity,
    rng: np.random.Generator,
) -> Fit:
    """Estimate the parameters; and the lengths in pc, if the RMS radius is a length."""
    if not (priors := family.target.prior):
        return Fit()
    values, units = dict(zip(priors, twins.parameters.T, strict=False)), {}
    if size.unit.is_equivalent(u.pc):
        lengths = twins.parameters.T[len(priors) :] * size.to_value(u.pc)
        units = {f"{name}_pc": u.pc for name in lengths_of(family)}
        values |= zip(units, lengths, strict=True)
    n_runs = len(np.unique(twins.runs))
    scales = {k: Scale.of_family(v, priors.get(k), n_runs) for k, v in values.items()}
    posterior = _posterior(values, scales, features, twins.runs, rng)
    return _fit(posterior, scales, units)


def grid_fit(
    grid: Grid, twins: Twins, features: Features, rng: np.random.Generator
) -> Fit:
    """Estimate the parameters, and say how far the grid can be trusted with each."""
    rows, every = twins.parameters[:, 0], np.arange(len(grid.snapshots))
    readable = np.setdiff1d(every, [*twins.errors])
    sparse, columns = np.setdiff1d(readable, rows), grid.parameters
    scales = {name: Scale.of_grid(own) for name, own in columns.items()}
    values = {name: own[rows] for name, own in columns.items()}
    posterior = _posterior(values, scales, features, twins.runs, rng)
    fit = _fit(posterior, scales, grid.units)
    # The median, since the mean of an age that spans decades lies near its top.
    estimates = {
        name: replace(
            fit.estimates[name],
            value=float(scale.value_at(np.median(draws))),
            flags=_doubts(draws, scale),
        )
        for (name, scale), draws in zip(scales.items(), posterior.draws.T, strict=True)
    }
    trials = zip(scales.items(), np.moveaxis(posterior.trials, -1, 0), strict=True)
    n_runs = len(np.unique(grid.runs))
    report = GridReport(
        ranges=columns,
        sparse={name: own[sparse] for name, own in columns.items()},
        errors={grid.snapshots[row].name: why for row, why in twins.errors.items()},
        trials={name: scale.value_at(own) for (name, scale), own in trials},
        n_of_runs=sum(
            len(np.unique(np.c_[grid.runs, own], axis=0)) == n_runs
            for own in columns.values()
        ),
    )
    details = {
        "n_runs": len(np.unique(grid.runs[rows])),
        "n_snapshots": len(readable) - len(sparse),
        "n_sparse": len(sparse),
        "n_unusable": len(twins.errors),
    }
    return replace(fit, estimates=estimates, details=details, _grid=report)


def filled_in(
    grid: Grid, twins: Twins, kinds: Mapping[str, Float32], rng: np.random.Generator
) -> dict[str, Float32]:
    """Return each kind of summary as if the grid had snapshots between its points."""
    scales, rows = (
        [*map(Scale.of_grid, grid.parameters.values())],
        twins.parameters[:, 0],
    )
    columns = zip(scales, grid.parameters.values(), strict=True)
    places = np.column_stack([scale.place_of(own[rows]) for scale, own in columns])
    every = between_points(
        np.hstack([*kinds.values()]), places, scales, twins.runs, rng
    )
    ends = np.cumsum([each.shape[1] for each in kinds.values()])
    return dict(zip(kinds, np.hsplit(every, ends[:-1]), strict=True))


def _posterior(
    values: Mapping[str, Floats],
    scales: Mapping[str, Scale],
    features: Features,
    runs: Indices,
    rng: np.random.Generator,
) -> Posterior:
    places = np.column_stack([scales[k].place_of(own) for k, own in values.items()])
    linear = features.scores[:, features.is_telling]
    linear = linear / (linear[:-1].std(axis=0) + 1e-4)
    return sample_posterior(
        features.scores, linear, places, [*scales.values()], runs, rng
    )


def _fit(
    posterior: Posterior, scales: Mapping[str, Scale], units: Mapping[str, u.UnitBase]
) -> Fit:
    draws = dict(zip(scales, posterior.draws.T, strict=True))
    samples = {k: scales[k].value_at(own[:_SAMPLES]) for k, own in draws.items()}
    return Fit(
        estimates={name: scales[name].estimate(own) for name, own in draws.items()},
        samples=Table(samples, units=dict(units)),
        _units=units,
    )


def _doubts(draws: Floats, scale: Scale) -> dict[str, str]:
    # That of an even prior over the whole grid.
    if draws.var() > _VARIANCE_LEFT * (1 + 2 * scale.margin) ** 2 / 12:
        return {
            "unconstrained": "The data remove under half of the variance over the "
            "grid, so the interval mostly repeats the grid's range. Do not quote it as "
            "a measurement."
        }
    if max(np.mean(draws <= 0), np.mean(draws >= 1)) > _AT_EDGE:
        return {
            "grid_edge": "The truth may lie beyond the grid. Quote only a limit, or "
            "extend the grid."
        }
    return {}
