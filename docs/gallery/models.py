"""Figures 2 to 8 of Jaffa, Whitworth & Lomax (2017), from qplus's own models."""

import math

import matplotlib.pyplot as plt
import numpy as np

import qplus
from qplus.estimators import PCAGrid

FIDUCIAL = {"D": math.log2(3), "L": 5, "C": 3}
VALUES = {"D": np.log2([2, 3, 4, 5]), "L": [3, 4, 5, 6, 7], "C": [1, 2, 3, math.inf]}
MEASURES = {
    "log_n": r"$\log_{10} N$",
    "log_r": r"$\ln (s_\mathrm{max} / s_5)$",
    "m_bar": r"$\bar{m}$",
    "s_bar": r"$\bar{s}$",
    "mu_m": r"$\mu_m$",
    "sigma_m": r"$\sigma_m$",
    "A": "$1 - A$",
}
PUBLISHED = {"prune": False, "estimators": [PCAGrid(basis="published")]}


def _title(name: str, value: float) -> str:
    return f"${name}$ = {value:.3g}".replace("inf", "∞")


def _three_clusters(name: str, values: list[float]) -> None:
    _, axes = plt.subplots(1, 3, figsize=(8, 3), sharey=True, layout="constrained")
    for ax, value in zip(axes, values, strict=True):
        stars = qplus.models.fractal(**FIDUCIAL | {name: value}, seed=2).value
        ax.plot(*stars[:, :2].T, "ko", ms=1.8, mew=0)
        ax.set(xlim=(-1, 1), ylim=(-1, 1), aspect="equal", xticks=[-1, 0, 1])
        ax.set(yticks=[-1, 0, 1], title=f"{_title(name, value)}, {len(stars):,} stars")


def figure_2() -> None:
    """Draw clusters of three fractal dimensions."""
    _three_clusters("D", [1, math.log2(3), 2])


def figure_3() -> None:
    """Draw clusters of three numbers of levels."""
    _three_clusters("L", [4, 5, 6])


def figure_4() -> None:
    """Draw clusters of three density scaling exponents."""
    _three_clusters("C", [1, 3, math.inf])


def figure_5() -> None:
    """Draw each measure against each parameter."""
    library = qplus.Library.default().table.copy()
    library["A"] = 1 - library["A"]
    _, grid = plt.subplots(
        7, 3, figsize=(7, 9), sharex="col", sharey="row", layout="constrained"
    )
    for axes, name in zip(grid.T, FIDUCIAL, strict=True):
        held = [np.isclose(library[k], v) for k, v in FIDUCIAL.items() if k != name]
        states = library[np.all(held, axis=0)].group_by(name).groups
        mean, spread = states.aggregate(np.mean), states.aggregate(np.std)
        x = 1 / states.keys["C"] if name == "C" else states.keys[name]
        for ax, measure in zip(axes, MEASURES, strict=True):
            ax.errorbar(x, mean[measure], spread[measure], fmt="o-", ms=3, lw=1)
        axes[-1].set_xlabel("$1/C$" if name == "C" else f"${name}$")
    for ax, label in zip(grid[:, 0], MEASURES.values(), strict=True):
        ax.set_ylabel(label)


def figure_6() -> None:
    """Draw the principal components as each parameter varies."""
    _, ax = plt.subplots(layout="constrained")
    rng = np.random.default_rng(0)
    styles = {"D": ("o-", "#0072B2"), "L": ("s--", "#E69F00"), "C": ("^:", "#009E73")}
    for name, values in VALUES.items():
        places = []
        for value in values:
            state = FIDUCIAL | {name: value}
            drawn = [qplus.models.fractal(**state, seed=rng) for _ in range(12)]
            found = [
                qplus.analyze(s, **PUBLISHED).details for s in drawn if len(s) >= 10
            ]
            places.append([[each["PC1"], each["PC2"]] for each in found])
        mean, spread = (
            np.array([f(p, axis=0) for p in places]) for f in (np.mean, np.std)
        )
        fmt, color = styles[name]
        offset = (-45 if name == "D" else 5, 5)
        ax.errorbar(*mean.T, *spread.T[::-1], fmt, color=color, elinewidth=0.6)
        for end in (0, -1):
            words = _title(name, values[end])
            ax.annotate(
                words, mean[end], offset, textcoords="offset points", color=color
            )
    ax.set(xlabel="PC1", ylabel="PC2")


def _fiducial() -> qplus.Result:
    return qplus.analyze(qplus.models.fractal(**FIDUCIAL, seed=1), **PUBLISHED)


def figure_7() -> None:
    """Draw the mean and the spread of D and L over the grid."""
    _, grid = plt.subplots(2, 2, figsize=(8, 6), layout="constrained")
    for axes, parameter in zip(grid, "DL", strict=True):
        for ax, statistic in zip(axes, ("mean", "std"), strict=True):
            qplus.plotting.pc_grid(
                _fiducial(), ax, parameter=parameter, statistic=statistic
            )


def figure_8() -> None:
    """Draw the cumulative edges for each C."""
    qplus.plotting.cumulative_edges(_fiducial())


def families() -> None:
    """Draw each family of `qplus.compare` over its parameters."""
    rows = {
        "box": [
            (f"$D$ = {D}", qplus.models.thinned_fractal(500, D, seed=2))
            for D in (1.2, 1.6, 2, 2.4)
        ],
        "brownian": [
            (rf"$H$ = {H}, $\sigma$ = {s}", qplus.models.brownian(500, H, s, seed=2))
            for H, s in [(0.1, 3), (0.1, 1.5), (0.8, 3), (0.8, 1.5)]
        ],
        "clumps": [
            (f"{k} clumps", qplus.models.clumps(500, k, seed=k)) for k in (2, 4, 6, 10)
        ],
        "smooth": [
            (rf"core {a}, $\gamma$ = {g}", qplus.models.smooth(500, a, g, seed=2))
            for a, g in [(0.02, 2), (0.1, 2), (0.1, 4), (0.5, 4)]
        ],
    }
    _, grid = plt.subplots(4, 4, figsize=(7, 7.6), layout="constrained")
    for axes, (name, clusters) in zip(grid, rows.items(), strict=True):
        axes[0].set_ylabel(name)
        for ax, (title, stars) in zip(axes, clusters, strict=True):
            ax.plot(*stars.value.T[:2], "ko", ms=1.3, mew=0)
            ax.set(xlim=(-1, 1), ylim=(-1, 1), xticks=[], yticks=[], aspect="equal")
            ax.set_title(title, fontsize=9)
