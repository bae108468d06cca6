"""Putting together a cluster that straddles the edge of a periodic box."""

import numpy as np

from qplus.geometry import Floats


def rejoined(values: Floats, box: float) -> Floats | None:
    """Return one coordinate cut at its widest gap, if that is clearly more compact."""
    ordered = np.sort(values[np.isfinite(values)]).astype(float)
    if len(ordered) < 2 or ordered[0] < 0 or ordered[-1] > box or box <= 0:
        return None
    gaps = np.diff(ordered)
    cut = ordered[gaps.argmax()]
    moved = np.where(ordered <= cut, ordered + box, ordered)
    # A gap of half the box is certain. Field stars may fill it, so the spread counts
    # too: stars spread evenly through the box have the same wherever it is cut.
    if gaps.max() <= box / 2 and moved.std() >= ordered.std() / 2:
        return None
    return np.where(values <= cut, values.astype(float) + box, values)
