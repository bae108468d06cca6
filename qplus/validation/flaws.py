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
from qplus.geometry import Floats
from qplus.geometry.outline import Outline
from qplus.models.sampling import draw_twins
from qplus.models import expected_count, fractal, observe, surveys, thinned_fractal
from qplus.models.box_fractal import box_points
from qplus.models.steps import Shares, is_seen, log_uniform
from qplus.models.twins import Observation
from qplus.posterior.prior import Prior, draw_truth
from qplus.validation.trials import Row, column, estimated

_FEWEST, _RICH, _MOST = 100, 300, 1500
_N_BODY_D = (1.6, 2.4)

_Flaw = Callable[[Floats, np.random.Generator], Floats]
_Drawn = tuple[Floats, dict[str, float]]


def _cropped(stars: Floats, rng: np.random.Generator) -> Floats:
    center, reach = rng.uniform(-0.3, 0.3, 2), rng.uniform(0.45, 0.8)
    return stars[Outline(rng.random() < 0.5, center, reach).contains(stars)]


def _through(
    screen: Callable[[np.random.Generator], Shares],
    stars: Floats,
    rng: np.random.Generator,
) -> Floats:
    return stars[is_seen(stars, screen(rng), rng)]


_FLAWS: dict[str, _Flaw] = {
    "no flaw": lambda stars, _: stars,
    "stretched 2:1": lambda stars, _: stars * [2, 1],
    "cropped": _cropped,
    "mosaic": partial(_through, surveys.mosaic),
    "dust": partial(_through, surveys.dust),
    "40% field stars": lambda stars, rng: (
        observe(stars << u.pc, contamination=0.4, seed=rng).value
    ),
    "blurred by 0.5%": lambda stars, rng: rng.normal(stars, 0.005),
}


def _flawed(flaw: _Flaw, rng: np.random.Generator) -> _Drawn:
    while True:
        truth = draw_truth(Prior(), rng)
        if expected_count(truth.D, truth.L, truth.C) > 20 * _MOST:
            continue
        stars = fractal(truth.D, truth.L, truth.C, seed=rng).value[:, :2]
        if len(stars) > 1 and _FEWEST <= len(stars := flaw(stars, rng)) <= _MOST:
            return stars, truth._asdict()


def _goodwin_whitworth(rng: np.random.Generator) -> _Drawn:
    D, n, spares = rng.uniform(*_N_BODY_D), _count(rng), 4 ** rng.random()
    L = math.ceil(math.log2(spares * n / expected_count(D, 0, math.inf)) / D)
    while len(stars := box_points(D, L, math.inf, rng, jitter=0.1)) < n:
        pass
    return _seen_from_any_side(rng.permutation(stars)[:n], rng), {"D": D}


def _seen_from_any_side(stars: Floats, rng: np.random.Generator) -> Floats:
    return stars @ np.linalg.qr(rng.normal(size=(3, 2)))[0]


def _thinned(rng: np.random.Generator) -> _Drawn:
    D = rng.uniform(*_N_BODY_D)
    return thinned_fractal(_count(rng), D, seed=rng).value[:, :2], {"D": D}


def _rival(name: str, is_flawed: bool, rng: np.random.Generator) -> _Drawn:
    """Draw a family's cluster whole and clean, or cropped, stretched and diluted."""
    observation = Observation(count=_count(rng), stretch=(1, 1), contamination=(0, 0))
    if is_flawed:
        observation = Observation(count=observation.count, crops=(surveys.crop(rng),))
    return next(draw_twins(resolve_family(name), observation, rng))[0].positions, {}


def _count(rng: np.random.Generator) -> int:
    return round(log_uniform((_FEWEST, _MOST), rng))


_FRACTALS: dict[str, Callable[[np.random.Generator], _Drawn]] = {
    **{name: partial(_flawed, flaw) for name, flaw in _FLAWS.items()},
    "Goodwin-Whitworth": _goodwin_whitworth,
    "thinned_fractal": _thinned,
}
_RIVALS = {
    name + ", flawed" * is_flawed: partial(_rival, name, is_flawed)
    for name in ("brownian", "clumps", "smooth")
    for is_flawed in (False, True)
}
KINDS = _FRACTALS | _RIVALS


def flaw_trial(number: int, settings: Settings, rng: np.random.Generator) -> list[Row]:
    """Estimate one catalog of one of the `KINDS`."""
    kind = list(KINDS)[number % len(KINDS)]
    stars, truth = KINDS[kind](rng)
    rows = estimated(stars << u.pc, truth, replace(settings, prune=False))
    return [row | {"kind": kind} for row in rows]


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


def rivals_flagged(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield how often each other family is flagged, and is the one that is named."""
    for kind in _RIVALS:
        own = [row for row in rows if row["kind"] == kind]
        is_flagged, is_rich = column(own, "atypical"), column(own, "n") >= _RICH
        with np.errstate(invalid="ignore"):
            yield {
                "kind": kind,
                "clusters": len(own),
                "atypical": is_flagged.mean(),
                f"under {_RICH} stars": is_flagged @ ~is_rich / (~is_rich).sum(),
                f"{_RICH} or more": is_flagged @ is_rich / is_rich.sum(),
                "named": np.mean([row["rival"] == kind.split(",")[0] for row in own]),
            }
