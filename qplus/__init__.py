"""Substructure and fractal parameters of star clusters, by the Q+ method."""

import importlib
from types import ModuleType

from qplus import estimators, measures, models
from qplus.analysis import analyze
from qplus.binaries import Pruning
from qplus.cluster import Cluster
from qplus.errors import QPlusError, QPlusWarning
from qplus.estimators.base import Estimate, Estimator, Evidence
from qplus.estimators.distribution import Distribution
from qplus.io.writing import write
from qplus.library import Library
from qplus.measuring import measure
from qplus.reading import read
from qplus.result import Result
from qplus.substructure import Substructure
from qplus.survey.interface import analyze_many
from qplus.version import __version__

__all__ = [
    "Cluster",
    "Distribution",
    "Estimate",
    "Estimator",
    "Evidence",
    "Library",
    "Pruning",
    "QPlusError",
    "QPlusWarning",
    "Result",
    "Substructure",
    "__version__",
    "analyze",
    "analyze_many",
    "estimators",
    "measure",
    "measures",
    "models",
    "read",
    "write",
]


def __getattr__(name: str) -> ModuleType:
    # Most analyses need neither, and matplotlib is slow to import.
    if name in ("plotting", "testing"):
        return importlib.import_module(f"qplus.{name}")
    raise AttributeError(f"module 'qplus' has no attribute {name!r}")
