"""Whether intervals hold on flawed catalogs, and whether other families are flagged.

The estimator is told nothing. Each box fractal has one flaw, at a stated strength.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import astropy.units as u
import numpy as np

from qplus.analysis.settings import Settings
from qplus.comparison.families import resolve_family
from qplus.models import expected_count, fractal, surveys, thinned_fractal
from qplus.models.box_fractal import box_points
from qplus.models.sampling import draw_twins
from qplus.models.steps import log_uniform
from qplus.models.twins import Observation
from qplus.posterior.prior import Prior, draw_truth
from qplus.validation.trials import (
    CLEAN,
    Row,
    at_real_size,
    column,
    estimated,
    observed,
)

_FEWEST, _RICH, _MOST = 100, 300, 1500
_N_BODY_D = (1.6, 2.0, 2.4)

_Flaw = Callable[[np.random.Generator], Observation]
_Drawn = tuple[u.Quantity, dict[str, float]]

_FLAWS: dict[str, _Flaw] = {
    "no flaw": lambda _: CLEAN,
    "stretched 2:1": lambda _: replace(CLEAN, stretch=(2, 2)),
    "cropped": lambda rng: replace(CLEAN, crops=(surveys.crop(rng),)),
    "mosaic": lambda rng: replace(CLEAN, shares=surveys.mosaic(rng)),
    "dust": lambda rng: replace(CLEAN, shares=surveys.dust(rng)),
    "40% field stars": lambda _: replace(CLEAN, contamination=(0.4, 0.4)),
    "blurred by 1%": lambda _: replace(CLEAN, blur=0.01),
}


def _flawed(flaw: _Flaw, rng: np.random.Generator) -> _Drawn:
    while True:
        truth = draw_truth(Prior(), rng)
        if expected_count(truth.D, truth.L, truth.C) > 20 * _MOST:
            continue
        model = fractal(truth.D, truth.L, truth.C, seed=rng).value
        if _FEWEST <= len(stars := observed(model, flaw(rng), rng)) <= _MOST:
            return stars, truth._asdict()


def _goodwin_whitworth(D: float | None, rng: np.random.Generator) -> _Drawn:
    """Grow one to 1 to 4 times the stars wanted, or more, and thin it."""
    D, n, spares = D or _n_body_d(rng), _count(rng), 4 ** rng.random()
    L = math.ceil(math.log2(spares * n / expected_count(D, 0, math.inf)) / D)
    while len(model := box_points(D, L, math.inf, rng, jitter=0.1)) < n:
        pass
    return observed(model, replace(CLEAN, count=n), rng), {"D": D}


def _thinned(rng: np.random.Generator) -> _Drawn:
    D = _n_body_d(rng)
    model = thinned_fractal(_count(rng), D, seed=rng).value
    return observed(model, CLEAN, rng), {"D": D}


def _rival(name: str, is_flawed: bool, rng: np.random.Generator) -> _Drawn:
    """Draw a family's cluster whole and clean, or cropped, stretched and diluted."""
    flaws = Observation(crops=(surveys.crop(rng),)) if is_flawed else CLEAN
    observation = replace(flaws, count=_count(rng))
    twin, _ = next(draw_twins(resolve_family(name), observation, rng))
    return at_real_size(twin.positions, rng), {}


def _n_body_d(rng: np.random.Generator) -> float:
    return rng.uniform(_N_BODY_D[0], _N_BODY_D[-1])


def _count(rng: np.random.Generator) -> int:
    return round(log_uniform((_FEWEST, _MOST), rng))


_FRACTALS: dict[str, Callable[[np.random.Generator], _Drawn]] = {
    **{name: partial(_flawed, flaw) for name, flaw in _FLAWS.items()},
    "Goodwin-Whitworth": partial(_goodwin_whitworth, None),
    "thinned_fractal": _thinned,
}
_OF_ONE_D = {f"D = {D}": partial(_goodwin_whitworth, D) for D in _N_BODY_D}
_RIVALS = {
    name + ", flawed" * is_flawed: partial(_rival, name, is_flawed)
    for name in ("brownian", "clumps", "smooth")
    for is_flawed in (False, True)
}
KINDS = _FRACTALS | _OF_ONE_D | _RIVALS


def flaw_trial(number: int, settings: Settings, rng: np.random.Generator) -> list[Row]:
    """Analyze one catalog of one of the `KINDS`."""
    kind = list(KINDS)[number % len(KINDS)]
    return [row | {"kind": kind} for row in estimated(*KINDS[kind](rng), settings)]


def coverage(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield, for each kind of box fractal, how often the 95% intervals hold."""
    for kind in _FRACTALS:
        own = [row for row in rows if row["kind"] == kind]
        found: Row = {"kind": kind, "clusters": len(own)}
        for name in ("D", "inv_C"):
            is_known = name in own[0]
            inside = column(own, f"{name}_in_95").mean()
            found[f"{name} in 95%"] = inside if is_known else math.nan
        error = column(own, "D_out") - column(own, "D")
        yield found | {
            "rms": np.sqrt(np.nanmean(error**2)),
            "bias": np.nanmean(error),
            "atypical": column(own, "atypical").mean(),
        }


def unflagged_misses(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield how often a Goodwin-Whitworth D is outside its interval with no warning."""
    for kind in _OF_ONE_D:
        own = [r for r in rows if r["kind"] == kind and math.isfinite(r["D_out"])]
        is_missed = 1 - column(own, "D_in_95")
        yield {
            "kind": kind,
            "clusters": len(own),
            "bias": np.mean(column(own, "D_out") - column(own, "D")),
            "missed": is_missed.mean(),
            "high_d": column(own, "high_d").mean(),
            "missed, no high_d": np.mean(is_missed * (1 - column(own, "high_d"))),
            "missed, no flag": np.mean(is_missed * (1 - column(own, "has_flag"))),
        }


def rivals_flagged(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield how often each other family is flagged, and is the one that is named."""
    for kind in _RIVALS:
        own = [row for row in rows if row["kind"] == kind]
        is_flagged, is_rich = column(own, "atypical"), column(own, "stars") >= _RICH
        with np.errstate(invalid="ignore"):
            yield {
                "kind": kind,
                "clusters": len(own),
                "atypical": is_flagged.mean(),
                f"under {_RICH} stars": is_flagged @ ~is_rich / (~is_rich).sum(),
                f"{_RICH} or more": is_flagged @ is_rich / is_rich.sum(),
                "named": np.mean([row["rival"] == kind.split(",")[0] for row in own]),
            }
