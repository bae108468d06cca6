"""The box fractal's parameters, which every result has whoever estimates them."""

from collections.abc import Iterator, Mapping

import numpy as np

from qplus.estimators.base import Estimate

PARAMETERS = ("D", "L", "inv_C")

#: The flag with which any estimator says that the fractal model does not fit.
MISFIT = "atypical"
#: The advice for a C that may be too low, whoever finds it.
IF_LOW_C = "Check for field stars, which look the same. Either can raise D."


def limit_flags(estimates: Mapping[str, Estimate]) -> Iterator[tuple[str, str]]:
    """Yield a flag for each of the three limits that Jaffa et al. (2017) state."""

    def reach(name: str, side: int) -> float:
        return estimates[name].value + side * np.nan_to_num(estimates[name].uncertainty)

    if reach("L", -1) <= 3:
        yield (
            "low_l",
            "L may be 3 or less: too few levels to show a fractal. Try a deeper "
            "catalog, or describe the clumps with --measure mst_groups.",
        )
    if reach("D", +1) >= 2.32:
        yield (
            "high_d",
            "D may be 2.32 or more, where a fractal looks smooth and D cannot be "
            "measured. Go by the verdict, and quote no upper limit on D.",
        )
    if reach("inv_C", +1) >= 1:
        yield "low_c", f"C may be 1 or less, which hides the lower levels. {IF_LOW_C}"
