"""Numbers as a reader wants them: rounded to what is known."""

import math
from typing import Any

import astropy.units as u


def rounded(value: Any, uncertainty: Any = None) -> str:
    """Return '0.473', '10.8 pc' or '1.6 +/- 0.3'; 'none' for a missing value."""
    if isinstance(value, u.Quantity):
        if isinstance(uncertainty, u.Quantity):
            uncertainty = uncertainty.to_value(value.unit)
        unit = "" if math.isnan(value.value) else value.unit
        return f"{rounded(value.value, uncertainty)} {unit}".strip()
    if value is None or math.isnan(value):
        return "none"
    if not (uncertainty and 0 < uncertainty < math.inf and math.isfinite(value)):
        return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
    # One digit of the uncertainty, or two if the first is a 1, which says too little.
    decimals = -math.floor(math.log10(uncertainty / 1.95))
    pair = (round(number, decimals) + 0.0 for number in (value, uncertainty))
    return " +/- ".join(f"{number:,.{max(decimals, 0)}f}" for number in pair)


def p_value(chance: float) -> str:
    """Return 'p = 0.029', or 'p < 0.001'."""
    if math.isnan(chance):
        return "no p-value"
    return "p < 0.001" if chance < 0.001 else f"p = {chance:.2g}"
