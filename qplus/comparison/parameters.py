"""The parameters of a candidate, as estimates and samples."""

from collections.abc import Mapping

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.comparison.families import lengths_of
from qplus.comparison.features import Features
from qplus.comparison.fit import Fit
from qplus.comparison.scales import Scale
from qplus.comparison.synthetic_likelihood import (
    Posterior,
    sample_posterior,
)
from qplus.comparison.twins import Twins
from qplus.core.plugins import Plugin
from qplus.geometry import Floats, Indices

_SAMPLES = 4000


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
    places = np.column_stack([scales[k].place_of(own) for k, own in values.items()])
    posterior = posterior_of(places, scales, features, twins.runs, rng)
    return fit_of(posterior, scales, units)


def posterior_of(
    places: Floats,
    scales: Mapping[str, Scale],
    features: Features,
    runs: Indices,
    rng: np.random.Generator,
) -> Posterior:
    """Return the catalog's posterior, given where each twin is on the scales."""
    linear = features.scores[:, features.is_telling]
    linear = linear / (linear[:-1].std(axis=0) + 1e-4)
    return sample_posterior(
        features.scores, linear, places, [*scales.values()], runs, rng
    )


def fit_of(
    posterior: Posterior, scales: Mapping[str, Scale], units: Mapping[str, u.UnitBase]
) -> Fit:
    """Return a fit that has only the estimates and the samples."""
    draws = dict(zip(scales, posterior.draws.T, strict=True))
    samples = {k: scales[k].value_at(own[:_SAMPLES]) for k, own in draws.items()}
    return Fit(
        estimates={name: scales[name].estimate(own) for name, own in draws.items()},
        samples=Table(samples, units=dict(units)),
        _units=units,
    )
