"""An example measure, estimator and family for qplus."""

import numpy as np
import scipy.stats

import qplus


@qplus.Wording(
    descriptions={"leaf_share": "Share of the stars that end a branch"},
    labels={"leaf_share": "Leaves"},
    lines={"Leaves": "{leaf_share:.0%} of the stars end a branch of the tree"},
)
def leaf_share(cluster: qplus.Cluster) -> float:
    """Return the share of stars that end a branch of the spanning tree."""
    return sum(degree == 1 for _, degree in cluster.graph.degree) / len(cluster)


class Nearest(qplus.Estimator):
    """Estimate D and L from the library clusters with the most similar measures."""

    needs = ("log_n", "log_r", "m_bar")
    provides = ("D", "L")

    def __init__(self, *, count: int = 30) -> None:
        self.count = count

    def estimate(self, evidence: qplus.Evidence) -> dict[str, qplus.Estimate]:
        """Return the mean and scatter of those clusters' D and L."""
        simulated = evidence.library.values(self.needs)
        observed = [evidence.measures[name] for name in self.needs]
        gaps = np.linalg.norm((simulated - observed) / simulated.std(axis=0), axis=1)
        nearest = evidence.library.table[np.argsort(gaps)[: self.count]]
        return {
            name: qplus.Estimate(nearest[name].mean(), nearest[name].std())
            for name in self.provides
        }


class Filament(qplus.Family):
    """Stars along a wavy line."""

    name = "filament"

    def __init__(self, *, widest: float = 0.1) -> None:
        self.prior = {"width": scipy.stats.uniform(0.01, widest - 0.01)}

    def simulate(self, n: int, rng: np.random.Generator, *, width: float) -> np.ndarray:
        """Draw n stars, scattered about the line by this width."""
        x = rng.uniform(-1, 1, n)
        return np.c_[x, 0.4 * np.sin(4 * x) + rng.normal(0, width, n)]
