"""From the summaries of a catalog and of its twins to a `Fit` of each candidate."""

from collections.abc import Mapping, Sequence

import astropy.units as u
import numpy as np
from scipy.special import logsumexp
from scipy.stats import loguniform

from qplus.comparison.adequacy import check_adequacy
from qplus.comparison.classifier import log_probabilities
from qplus.comparison.curves import curves_of
from qplus.comparison.families import lengths_of
from qplus.comparison.fit import Fit, Likeness
from qplus.comparison.folds import folds_of
from qplus.comparison.learned_summaries import learned_summaries
from qplus.comparison.reduction import Reduced
from qplus.comparison.regression import as_estimate, posteriors
from qplus.comparison.twins import Twins
from qplus.core.plugins import Plugin
from qplus.estimators.base import Estimate
from qplus.inference.goodness_of_fit import standard_scores
from qplus.inference.network import Float32
from qplus.models.twins import Observation, rms_radius

# Chosen on twins. Clipping keeps one wild summary from deciding. The learned ones are
# scaled up, so that they escape the linear models' strong penalties.
_MOST_SIGMAS, _LEARNED_WEIGHT = 6, 14
_SHOWN = 3


def learn(
    catalog: Reduced,
    unit: u.Quantity,
    candidates: Sequence[Plugin],
    twins: Mapping[str, Twins],
    observation: Observation,
    rng: np.random.Generator,
) -> dict[str, Fit]:
    """Return the fit of each candidate, given equal numbers of twins of each.

    The catalog's positions are in this ``unit``.
    """
    every = [twins[candidate.name] for candidate in candidates]
    labels = np.repeat(range(len(every)), len(every[0].runs))
    plain = np.vstack([*(own.summaries for own in every), catalog.summaries])
    learned = learned_summaries(plain, observation)
    summaries = np.hstack([learned, plain])
    scores = standard_scores(summaries, summaries[:-1]).clip(
        -_MOST_SIGMAS, _MOST_SIGMAS
    )
    features = scores.copy()
    features[:, : learned.shape[1]] *= _LEARNED_WEIGHT
    folds = np.concatenate([folds_of(own.runs) for own in every])
    logs = log_probabilities(features, scores, labels, folds, rng)

    fits, size = {}, rms_radius(catalog.points) * unit
    for label, (candidate, own) in enumerate(zip(candidates, every, strict=True)):
        rows, odds = np.r_[np.flatnonzero(labels == label), -1], None
        if len(candidates) > 1:
            rivals = logsumexp(np.delete(logs[rows], label, axis=1), axis=1)
            odds = rivals - logs[rows, label]
        curves = curves_of(plain[rows])
        test = check_adequacy(summaries[rows], curves, odds, own.runs, rng)
        shown = test.nearest[test.nearest < len(own.examples)][:_SHOWN]
        examples = [own.examples[index] for index in shown]
        estimates = _estimates(candidate, own, features[rows], size)
        fits[candidate.name] = Fit(
            probability=float(np.exp(logs[-1, label])),
            p_value=test.p_value,
            estimates=estimates,
            n_compared=observation.count,
            _likeness=Likeness(catalog.points, examples, test.statistic, test.envelope),
            _units=dict.fromkeys(estimates.keys() - candidate.target.prior, u.pc),
        )
    return fits


def _estimates(
    candidate: Plugin, twins: Twins, features: Float32, size: u.Quantity
) -> dict[str, Estimate]:
    """Estimate the parameters; and the lengths in pc, if the RMS radius is a length."""
    priors = dict(candidate.target.prior)
    values, lengths = np.hsplit(twins.parameters, [len(priors)])
    if size.unit.is_equivalent(u.pc):
        lengths = lengths * size.to_value(u.pc)
        values = np.hstack([values, lengths])
        for name, own in zip(lengths_of(candidate), lengths.T, strict=True):
            # It only guides the smoothing, and a length is apt to span decades.
            guide = loguniform(own.min(), own.max()) if own.min() > 0 else None
            priors[f"{name}_pc"] = guide
    found = zip(
        priors.items(), values.T, posteriors(features, values, twins.runs), strict=True
    )
    return {name: as_estimate(prior, *rest) for (name, prior), *rest in found}
