"""The least uncertainty that a library of separate states can support."""

import math

import numpy as np

from qplus.geometry import Floats


def spacing_floor(value: float, states: Floats, lone_step: float) -> float:
    """Return the standard deviation of a value spread evenly over one step.

    The step is that between the distinct ``states`` near the value, or ``lone_step``
    if there is only one. A library cannot tell apart the values within a step.
    """
    step = lone_step
    if len(states) > 1:
        step = float(np.interp(value, states, np.gradient(states)))
    return step / math.sqrt(12)
