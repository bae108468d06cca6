"""Figures 9 and 11 of Jaffa, Whitworth & Lomax (2017), from catalogs that you supply.

They are looked for in the folder QPLUS_REGIONS, or else among the test data.
"""

import os
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

import qplus
from qplus.estimators import PCAGrid

#: Each region's part of a file name, and its distance.
REGIONS = {
    "Taurus": ("km11_taurus", "140pc"),
    "Chamaeleon I": ("km11_chai", "160pc"),
    "Lupus 3": ("km11_lupus3", "170pc"),
    "IC 348": ("km11_ic348", "300pc"),
}


def _results() -> list[qplus.Result]:
    test_data = Path(os.environ.get("QPLUS_TEST_DATA", "../shared"))
    # Sphinx runs this from its own folder, and other paths start from the checkout.
    folder = Path("../..") / os.environ.get("QPLUS_REGIONS", test_data / "catalogues")
    options = {"chance": "none", "estimators": [PCAGrid(basis="published")]}
    with warnings.catch_warnings(action="ignore", category=qplus.QPlusWarning):
        return [
            qplus.analyze(qplus.read(path, distance=distance, name=name), **options)
            for name, (stem, distance) in REGIONS.items()
            for path in sorted(folder.glob(f"{stem}*"))[:1]
        ]


def figure_9() -> None:
    """Draw each region, centered and scaled to a radius of 1."""
    if results := _results():
        _, grid = plt.subplots(2, 2, figsize=(6.5, 6.5), layout="constrained")
        for ax, result in zip(grid.flat, results, strict=False):
            stars = result.cluster
            offsets = (stars.positions - stars.positions.mean(axis=0)) / stars.radius
            ax.plot(*offsets.value.T, "ko", ms=2, mew=0)
            ax.set(
                xlim=(1.05, -1.05), ylim=(-1.05, 1.05), aspect="equal", title=stars.name
            )
            ax.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])


def figure_11() -> None:
    """Draw the regions on the grid of mean D."""
    if results := _results():
        ax = qplus.plotting.pc_grid(results[0])
        label = {"textcoords": "offset points", "bbox": {"fc": "white", "pad": 1}}
        for result in results:
            place = result.details["PC1"], result.details["PC2"]
            ax.plot(*place, "*", ms=13, mfc="white", mec="black")
            ax.annotate(result.cluster.name, place, (9, 5), **label)
