"""The public names. Type checkers read these imports, and so does __init__.py."""

from qplus import estimators as estimators
from qplus import measures as measures
from qplus import models as models
from qplus.analysis.many import analyze_many as analyze_many
from qplus.analysis.pipeline import analyze as analyze
from qplus.cluster.cluster import Cluster as Cluster
from qplus.cluster.pruning import Pruning as Pruning
from qplus.cluster.reading import read as read
from qplus.comparison.fit import Fit as Fit
from qplus.comparison.pipeline import compare as compare
from qplus.comparison.result import Comparison as Comparison
from qplus.core.errors import QPlusError as QPlusError
from qplus.core.errors import QPlusWarning as QPlusWarning
from qplus.core.version import __version__ as __version__
from qplus.core.wording import Wording as Wording
from qplus.estimators.base import Estimate as Estimate
from qplus.estimators.base import Estimator as Estimator
from qplus.estimators.base import Evidence as Evidence
from qplus.estimators.distribution import Distribution as Distribution
from qplus.io.writing import write as write
from qplus.library import Library as Library
from qplus.measures.running import measure as measure
from qplus.models.family import Family as Family
from qplus.result.result import Result as Result
from qplus.selection.selection import Selection as Selection
from qplus.verdict.substructure import Substructure as Substructure
