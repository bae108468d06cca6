"""The built-in estimators. Pass one to `qplus.analyze` to set its options."""

from qplus.estimators.bayes_c import BayesC
from qplus.estimators.pca_grid import PCAGrid
from qplus.estimators.posterior import Posterior
from qplus.posterior.prior import Prior

__all__ = ["BayesC", "PCAGrid", "Posterior", "Prior"]
