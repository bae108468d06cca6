"""Substructure and fractal parameters of star clusters, by the Q+ method."""

import importlib
from types import ModuleType

from qplus import estimators, measures, models
from qplus.analysis.many import analyze_many
from qplus.analysis.pipeline import analyze
from qplus.cluster.cluster import Cluster
from qplus.cluster.pruning import Pruning
from qplus.cluster.reading import read
from qplus.comparison.fit import Fit
from qplus.comparison.pipeline import compare
from qplus.comparison.result import Comparison
from qplus.core.errors import QPlusError, QPlusWarning
from qplus.core.version import __version__
from qplus.core.wording import Wording
from qplus.estimators.base import Estimate, Estimator, Evidence
from qplus.estimators.distribution import Distribution
from qplus.io.writing import write
from qplus.library import Library
from qplus.measures.running import measure
from qplus.models.family import Family
from qplus.result.result import Result
from qplus.selection.selection import Selection
from qplus.verdict.substructure import Substructure

__all__ = [
    "Cluster",
    "Comparison",
    "Distribution",
    "Estimate",
    "Estimator",
    "Evidence",
    "Family",
    "Fit",
    "Library",
    "Pruning",
    "QPlusError",
    "QPlusWarning",
    "Result",
    "Selection",
    "Substructure",
    "Wording",
    "__version__",
    "analyze",
    "analyze_many",
    "compare",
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
