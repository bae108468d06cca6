"""The glossary's pictures."""

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection

import qplus
from qplus import models


def _row(titles: list[str]) -> list[plt.Axes]:
    count = len(titles)
    _, axes = plt.subplots(1, count, figsize=(7, 0.4 + 7 / count), layout="constrained")
    for ax, title in zip(axes, titles, strict=True):
        ax.set(xlim=(-1, 1), ylim=(-1, 1), xticks=[], yticks=[], aspect="equal")
        ax.set_title(title, fontsize=10)
    return list(axes)


def systems() -> None:
    """Draw stars, the systems that pruning leaves, and their tree."""
    singles = models.clumps(30, 3, radius=0.9 * u.pc, seed=4)
    stars = models.add_binaries(singles, 0.3, separations=[0.04, 0.05] * u.pc, seed=1)
    found = qplus.analyze(stars, threshold="0.06pc", chance="none").systems
    points = found.positions.value
    left, middle, right = _row(
        [f"{len(stars)} stars", f"{len(found)} systems, once pruned", "Their tree"]
    )
    left.plot(*stars.value.T, "ko", ms=3, mew=0)
    right.add_collection(LineCollection(points[found.mst_edges], color="#0072B2", lw=1))
    for ax in (middle, right):
        ax.plot(*points.T, "ko", ms=3, mew=0)


def levels() -> None:
    """Draw a flat box fractal after each round of splitting."""
    rng, corners, side = np.random.default_rng(3), np.array([[-1.0, -1.0]]), 2.0
    quarters = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    for ax in _row([f"Level {level}" for level in (1, 2, 3, 4)]):
        side /= 2
        kept = [corner + side * rng.permutation(quarters)[:3] for corner in corners]
        corners = np.concatenate(kept)
        for corner in corners:
            ax.add_patch(plt.Rectangle(corner, side, side, fc="#0072B2", ec="white"))


def twin() -> None:
    """Draw the steps from a model cluster to a twin."""
    outline = np.array([[-9, -9], [9, -9], [9, 1], [1, 1], [1, 9], [-9, 9]]) / 10
    selection = qplus.Selection(footprint=outline * u.pc)
    rng = np.random.default_rng(2)
    model = models.brownian(2000, 0.3, 2, seed=rng)
    field = rng.uniform(-1, 1, (90, 2)) * u.pc
    seen, field = (stars[selection(stars) > 0] for stars in (model, field))
    axes = _row(
        ["A model", "In the footprint", "Thinned to the count", "With field stars"]
    )
    for ax, stars in zip(axes, (model, seen, seen[:250], seen[:250]), strict=True):
        ax.plot(*stars.value.T, "ko", ms=1.3, mew=0)
    for ax in axes[1:]:
        ax.add_patch(plt.Polygon(outline, fill=False, ec="gray"))
    axes[-1].plot(*field.value.T, "o", color="#D55E00", ms=1.8, mew=0)
