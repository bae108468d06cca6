"""Substructure and fractal parameters of star clusters, by the Q+ method."""

import importlib
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from qplus.core.version import __version__

if TYPE_CHECKING:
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

# Each is imported when it is first used, so that a command loads only what it needs.
_MODULES = {
    "Cluster": "cluster.cluster",
    "Comparison": "comparison.result",
    "Distribution": "estimators.distribution",
    "Estimate": "estimators.base",
    "Estimator": "estimators.base",
    "Evidence": "estimators.base",
    "Family": "models.family",
    "Fit": "comparison.fit",
    "Library": "library",
    "Pruning": "cluster.pruning",
    "QPlusError": "core.errors",
    "QPlusWarning": "core.errors",
    "Result": "result.result",
    "Selection": "selection.selection",
    "Substructure": "verdict.substructure",
    "Wording": "core.wording",
    "analyze": "analysis.pipeline",
    "analyze_many": "analysis.many",
    "compare": "comparison.pipeline",
    "measure": "measures.running",
    "read": "cluster.reading",
    "write": "io.writing",
}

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


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        module = importlib.import_module(f"qplus.{_MODULES[name]}")
        return globals().setdefault(name, getattr(module, name))
    if name.isidentifier() and name[0] != "_" and find_spec(f"qplus.{name}"):
        return importlib.import_module(f"qplus.{name}")
    raise AttributeError(f"module 'qplus' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
