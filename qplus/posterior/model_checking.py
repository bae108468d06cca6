"""The stage of an analysis that asks whether any box fractal fits the cluster.

D, L and 1/C describe a box fractal, so they need this test whoever estimates them.
`qplus.posterior.typicality` has its statistics.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from qplus.cluster.cluster import Cluster, shape_of
from qplus.cluster.pruning import Pruning
from qplus.core.wording import Wording
from qplus.inference.network import Float32
from qplus.measures.running import Value
from qplus.posterior.features import Pruned, measure_features
from qplus.posterior.model import Model, rival_log_odds
from qplus.posterior.prior import FEWEST_SYSTEMS, THRESHOLDS, Prior, most_stars

#: The flags which say that no box fractal fits, and that the test could not be made.
MISFIT, UNTESTED = "atypical", "untested"


def _p_in_words(found: Mapping[str, Any]) -> str:
    return "" if math.isnan(found["typicality"]) else "typicality p = {typicality:.2g}"


WORDING = Wording(
    descriptions={
        "typicality": "Chance that a box fractal fits as badly; blank if untested",
        "rival": "Family that explains an atypical cluster better",
    },
    lines={"Model fit": _p_in_words},
)


class Obstacle(NamedTuple):
    """Why a model cannot judge a cluster, and what to do about it."""

    cause: str
    cure: str


@dataclass(frozen=True, eq=False)
class GoodnessOfFit:
    """How well box fractals fit some systems, or why that is not known."""

    model: Model
    systems: Cluster
    obstacle: Obstacle | None = None
    #: The network's input, kept for the posterior estimator.
    features: Float32 | None = None
    p_value: float = math.nan
    #: The family that explains the systems significantly better, if any does.
    rival: str = ""
    flags: dict[str, str] = field(default_factory=dict)
    #: The posterior of each parameter on its grid, whatever the catalog's flaws.
    probabilities: list[Float32] = field(default_factory=list)

    @property
    def details(self) -> dict[str, float | str]:
        """Its columns of the record."""
        return {"typicality": self.p_value, "rival": self.rival}


def assess_fit(
    model: Model,
    systems: Cluster,
    pruning: Pruning | None,
    measures: Mapping[str, Value],
) -> GoodnessOfFit:
    """Test the systems against the model's box fractals."""
    if obstacle := obstacle_to(model.prior, systems, pruning):
        return GoodnessOfFit(model, systems, obstacle)
    features = features_for(model, systems, pruning, measures)
    (coordinates,), (traits,), logits, probabilities = model.describe(features)
    log_odds = rival_log_odds(logits)[0] if model.rivals else 0
    test = model.reference.typicality(coordinates, traits, log_odds)
    rival, flags = "", {}
    if test.p_of_odds < model.format.ATYPICAL:
        rival = model.rivals[logits[0, 1:].argmax()]
        flags = _misfit(f"the {rival!r} family explains it better")
    elif test.p_value < model.format.ATYPICAL:
        trait = model.format.TRAITS.names[test.furthest_trait()]
        flags = _misfit(f"it is unlike the nearest ones, most of all in its {trait}")
    found = test.p_value, rival, flags, probabilities
    return GoodnessOfFit(model, systems, None, features, *found)


def _misfit(cause: str) -> dict[str, str]:
    return {
        MISFIT: f"No box fractal fits this cluster: {cause}. Any D, L and 1/C are "
        f"those of the closest fractal, and are not measurements. Run 'qplus compare' "
        f"to see if another model fits."
    }


def obstacle_to(
    prior: Prior, systems: Cluster, pruning: Pruning | None
) -> Obstacle | None:
    """Return why the cluster is beyond what a model was trained on, if it is."""
    if systems.dimensions != 2:
        return Obstacle(
            "is trained on clusters in projection",
            "Try without --dimensions 3 (dimensions=3 in Python).",
        )
    if len(systems) < FEWEST_SYSTEMS:
        return Obstacle(
            f"needs {FEWEST_SYSTEMS} systems, and this cluster has {len(systems)}",
            "Try a fuller list of members.",
        )
    stars = len(systems) + (pruning.merges if pruning else 0)
    if stars > most_stars(prior):
        return Obstacle(
            f"has no cluster of {stars:,} stars in its prior",
            "Train a posterior with a greater D or L, using 'qplus train'.",
        )
    if pruning is not None and _threshold_over_radius(systems, pruning) > THRESHOLDS[1]:
        return Obstacle(
            f"has too little structure to go on, as the pruning threshold is over "
            f"{THRESHOLDS[1]:.0%} of the radius",
            "Check the distance and the unit, or lower the threshold.",
        )
    return None


def features_for(
    model: Model,
    systems: Cluster,
    pruning: Pruning | None,
    measures: Mapping[str, Value],
) -> Float32:
    """Return the one row of features that the model's network takes."""
    pruned = None
    if pruning is not None:
        pairs = pruning.pairs_found, pruning.pairs_left, pruning.pairs_allowed
        threshold = _threshold_over_radius(systems, pruning)
        pruned = Pruned(threshold, *pairs, pruning.merges, pruning.dimensions)
    layout = model.meta["features"]
    wanted = {k: v for k, v in measures.items() if f"measure {k}" in layout}
    features = model.format.features_of(shape_of(systems), pruned)
    features |= measure_features(wanted)
    return np.concatenate([features[k] for k in layout], dtype=np.float32)[None]


def _threshold_over_radius(systems: Cluster, pruning: Pruning) -> float:
    radius: u.Quantity = systems.radius
    return float(pruning.threshold.to_value(radius.unit) / radius.value)
