"""An example measure and estimator for qplus."""

import numpy as np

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
