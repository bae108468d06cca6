"""Numbers as a reader wants them: rounded to what is known."""

import math
from typing import Any

import astropy.units as u

# Our choice: beyond these, a run of zeros is harder to read than an exponent.
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-5, 1e9


def rounded(value: Any, uncertainty: Any = None) -> str:
    """Return '0.473', '10.8 pc' or '1.6 +/- 0.3'; 'none' for a missing value."""
    if isinstance(uncertainty, u.Quantity):
        unit = getattr(value, "unit", u.one)
        is_alike = uncertainty.unit.is_equivalent(unit)
        uncertainty = uncertainty.to_value(unit) if is_alike else None
    if isinstance(value, u.Quantity):
        unit = "" if math.isnan(value.value) else str(value.unit).replace(" / ", "/")
        return f"{rounded(value.value, uncertainty)} {unit}".strip()
    if value is None or math.isnan(value):
        return "none"
    has_error = isinstance(uncertainty, int | float) and 0 < uncertainty < math.inf
    if not (has_error and math.isfinite(value)):
        is_whole = 999.5 <= abs(value) < _LARGEST_PLAIN
        return f"{value:,.0f}" if is_whole else f"{value:.3g}"
    size = max(abs(value), uncertainty)
    if not _SMALLEST_PLAIN <= size < _LARGEST_PLAIN:
        power = math.floor(math.log10(size))
        return f"({rounded(value / 10.0**power, uncertainty / 10.0**power)})e{power}"
    # One digit of the uncertainty, or two if the first is a 1, which says too little.
    decimals = -math.floor(math.log10(uncertainty / 1.95))
    pair = (round(number, decimals) + 0.0 for number in (value, uncertainty))
    return " +/- ".join(f"{number:,.{max(decimals, 0)}f}" for number in pair)


def p_value(chance: float) -> str:
    """Return 'p = 0.029', or 'p < 0.001'."""
    if math.isnan(chance):
        return "no p-value"
    if 0.049 < chance < 0.05:  # rounding must not carry it across the customary level
        chance = 0.049
    return "p < 0.001" if chance < 0.001 else f"p = {chance:.2g}"


def percent(chance: float) -> str:
    """Return '37%', 'over 99%' or 'under 1%': a probability is never quite 0 or 1."""
    if 0.005 <= chance < 0.995:
        return f"{chance:.0%}"
    return "under 1%" if chance < 0.5 else "over 99%"


def range_in_words(low: float, high: float) -> str:
    """Return '0.1', or '0 to 0.5'."""
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
