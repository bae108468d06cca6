"""D, L and 1/C together, from a network trained on simulated catalogs."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np

from qplus.core.arguments import Seed, as_count, as_seed, as_share_range, as_tuple
from qplus.core.errors import QPlusError
from qplus.core.numbers import range_in_words
from qplus.core.wording import Wording
from qplus.estimators import posterior_limits as limits
from qplus.estimators.base import Estimate, Estimator, Evidence
from qplus.estimators.distribution import Distribution
from qplus.estimators.parameters import PARAMETERS
from qplus.io.atomic import check_writable, make_folder
from qplus.measures.running import Measure, resolve_measures
from qplus.parallel.engine import Engine
from qplus.posterior.heads import FLAWS, conditioning
from qplus.posterior.model import Model, shipped_model
from qplus.posterior.model_checking import assess_fit, features_for, obstacle_to
from qplus.posterior.prior import Prior

#: The settings of the shipped model, chosen on held-out catalogs.
SIMULATIONS, WIDTH, EPOCHS = 700_000, 192, 22

_Known = float | tuple[float, float] | None
_FEWEST_SIMULATIONS = 500


class Posterior(Estimator):
    r"""Estimate the distributions of *D*, *L* and :math:`1/C`, given all the stars.

    Registered as ``posterior``. A neural network, trained on catalogs simulated from a
    `Prior` and then pruned, gives each parameter's marginal posterior

    .. math:: p(\theta \mid x) \propto \int p(x \mid \theta, \nu) p(\theta, \nu) d\nu

    where *x* is about 260 dimensionless summaries of the systems, and :math:`\nu` is
    the other parameters and the catalog's flaws. Each estimate is its mean and standard
    deviation. Its model also makes the analysis's test of fit, and where that
    fails, the summary withholds its values.

    This estimator is ours, and is not peer reviewed. See :doc:`/posterior`.

    Parameters
    ----------
    completeness : float or two floats, optional
        The share of the members that are in the catalog, or its least and greatest,
        where the survey sees best. By default it is averaged over 0.3 to 1.
    contamination : float or two floats, optional
        Likewise the share of the catalog that is field stars; by default 0 to 0.5.
    model : path-like, optional
        A file from `train`, in place of the shipped one.

    Examples
    --------
    >>> import qplus
    >>> from qplus.estimators import Posterior
    >>> stars = qplus.models.fractal(1.8, 6, 3, seed=1)
    >>> estimator = Posterior(completeness=(0.9, 1))
    >>> result = qplus.analyze(stars, prune=False, estimators=[estimator])
    >>> low, high = result.estimates["D"].distribution.interval(0.95)
    >>> low < 1.8 < high
    True
    """

    provides = ("D", "L", "inv_C")
    # It was trained on single prunings, so its spread holds their randomness already.
    repeats = 0
    wording = Wording(
        descriptions={
            "completeness": "Share of the members assumed to be in the catalog",
            "contamination": "Share of the catalog assumed to be field stars",
            "model_id": "Fingerprint of the posterior's model",
        },
        lines={
            "Assumed": "completeness {completeness}, contamination {contamination}; "
            "no field star beyond twice the cluster's radius",
        },
    )

    def __init__(
        self,
        *,
        completeness: _Known = None,
        contamination: _Known = None,
        model: str | os.PathLike[str] | None = None,
    ) -> None:
        # The shipped model is found anew by each worker; any other travels with this.
        self._own_model = None if model is None else Model.read(model)
        self.needs = tuple(self._model.meta["measures"])
        # Only a model that was trained through selections allows for one.
        self.ignores_selection = self._model.version == 1
        self._ranges = {
            name: _as_range(name, known, getattr(self.prior, name))
            for name, known in zip(FLAWS, (completeness, contamination), strict=True)
        }

    def __repr__(self) -> str:
        known = ", ".join(f"{name}={ends}" for name, ends in self._ranges.items())
        return f"Posterior({known}, model={self._model.fingerprint!r})"

    @property
    def prior(self) -> Prior:
        """The prior that its model was trained on."""
        return self._model.prior

    @property
    def meta(self) -> dict[str, Any]:
        """How its model was trained, and its ``held_out`` scores."""
        return {k: v for k, v in self._model.meta.items() if k != "features"}

    def estimate(self, evidence: Evidence) -> dict[str, Estimate | float | str]:
        """Return ``D``, ``L`` and ``inv_C``, with the ``typicality``."""
        model = self._model
        if evidence.cluster.dimensions != 2:
            raise QPlusError(
                "The posterior is trained on clusters in projection. Leave out "
                "--dimensions 3 (dimensions=3 in Python), or use pca-grid."
            )
        assumed = {
            **{name: range_in_words(*ends) for name, ends in self._ranges.items()},
            "model_id": model.fingerprint,
        }
        seen = model, evidence.cluster, evidence.pruning, evidence.measures
        fit = evidence._fit
        if fit is None or fit.model is not model or fit.systems is not evidence.cluster:
            fit = assess_fit(*seen)
        if obstacle := obstacle_to(self.prior, evidence.cluster, evidence.pruning):
            reason = f"The posterior {obstacle.cause}. {obstacle.cure}"
            nothing = Estimate(flags={"outside_prior": reason})
            return {**dict.fromkeys(self.provides, nothing), **fit.details, **assumed}

        features = features_for(*seen) if fit.features is None else fit.features
        stated = conditioning(
            self.prior,
            np.array([list(self._ranges.values())]),
            np.array([evidence.cluster.selection is not None]),
        )
        weights = model.heads.probabilities(model.network.outputs(features, stated))
        grids = zip(self.provides, model.heads.values, weights, strict=False)
        distributions = {
            name: Distribution(
                tuple(values), tuple(rows[0].tolist()), discrete=name == "L"
            )
            for name, values, rows in grids
        }
        estimates = limits.estimates_of(distributions, evidence, fit)
        return {**estimates, **fit.details, **assumed}

    @classmethod
    def train(
        cls,
        path: str | os.PathLike[str],
        *,
        prior: Prior | None = None,
        measures: Iterable[Measure] = (),
        simulations: int = SIMULATIONS,
        width: int = WIDTH,
        epochs: int = EPOCHS,
        seed: Seed = 0,
        jobs: int = 1,
        scheduler: Any = None,
        work: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        progress: bool | None = False,
    ) -> Self:
        """Train and save a model. If it is stopped, the same call resumes it.

        Parameters
        ----------
        path : path-like
            The ``.npz`` file to write. The defaults give the shipped one.
        prior : Prior, optional
        measures : iterable of str or callable, optional
            Measures to add to the features. They must not depend on the cluster's size.
        simulations : int, optional
            The number of catalogs, rivals' included, rounded up to a multiple of 500.
        width, epochs : int, optional
            The width of the network's layers, and its passes through the catalogs.
        seed : int or `numpy.random.Generator`, optional
        jobs, scheduler : optional
            Where to simulate, as in `qplus.analyze_many`.
        work : path-like, optional
            A folder in which to keep the simulations, 1 kB each, for other runs. By
            default they are beside ``path``, and are removed at the end.
        overwrite : bool, optional
            Whether to replace an existing file.
        progress : bool or None, optional
            Whether to show progress bars on standard error. None shows them only in a
            terminal or a notebook.

        Returns
        -------
        Posterior
        """
        from qplus.posterior.training import train  # scikit-learn is slow to import

        path = check_writable(path, overwrite=overwrite)
        choices = {
            "simulations": as_count(simulations, "simulations", _FEWEST_SIMULATIONS),
            "width": as_count(width, "width", 1),
            "epochs": as_count(epochs, "epochs", 1),
            "seed": as_seed(seed),
        }
        plugins = resolve_measures(as_tuple(measures))
        engine = Engine.checked(jobs, scheduler)
        folder = make_folder(Path(f"{path}.work") if work is None else work)
        try:
            model = train(
                prior or Prior(),
                plugins,
                engine,
                folder=folder,
                progress=progress,
                **choices,
            )
        finally:
            if work is None and not any(folder.iterdir()):
                folder.rmdir()
        model.write(path, overwrite=overwrite)
        if work is None:
            shutil.rmtree(folder)
        return cls(model=path)

    @property
    def _model(self) -> Model:
        return self._own_model or shipped_model()


def model_of_fit(estimators: Iterable[Estimator]) -> Model | None:
    """Return the model that tests these estimators' D, L and 1/C, if they give any."""
    for estimator in estimators:
        if not set(estimator.provides).isdisjoint(PARAMETERS):
            return (
                estimator._model
                if isinstance(estimator, Posterior)
                else shipped_model()
            )
    return None


def _as_range(name: str, known: Any, prior: tuple[float, float]) -> tuple[float, float]:
    cure = f" For a wider range, train a model with 'qplus train --{name}'."
    return as_share_range(prior if known is None else known, name, prior, cure)
