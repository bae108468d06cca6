"""What was compared with each candidate, and what was not, in words."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from qplus.cluster.cluster import Cluster
from qplus.comparison.fit import Fit
from qplus.comparison.observing import MASSES, MOTIONS, PHYSICAL, SIZE
from qplus.core.errors import listed
from qplus.core.wording import Line

_CURES = {
    SIZE: "--distance or --unit",
    MASSES: "--mass-column or --magnitude-column",
    MOTIONS: "--motion-columns",
}


def compared_lines(
    cluster: Cluster,
    offers: Collection[str],
    fits: Mapping[str, Fit],
    settings: Mapping[str, Any],
) -> Iterator[Line]:
    """Yield them, given what the catalog offers; but none for positions alone."""
    kinds: dict[str, list[str]] = {}
    for name, fit in fits.items():
        kinds.setdefault(listed(fit._compared), []).append(name)
    if [*kinds] == ["positions"] and not settings["grids"]:
        return
    words = [*kinds]
    if len(kinds) > 1:
        words = [f"{each} with {listed(names, 3)}" for each, names in kinds.items()]
        in_common = next(iter(fits.values()))._in_common
        words.append(f"only {listed(in_common)} for the probabilities")
    if ignored := settings["ignore"]:
        words.append(f"{listed(ignored)} ignored, as asked")
    yield "Compared", f"{'; '.join(words)}."
    used = {kind for fit in fits.values() for kind in fit._compared}
    for kind in PHYSICAL if settings["grids"] else ():
        if kind in offers and kind not in (*used, *ignored):
            yield "", f"The snapshots have no {kind} to compare."
        elif kind not in (*used, *ignored):
            yield "", f"The catalog has no {kind} to compare: see {_CURES[kind]}."
    if MOTIONS in used and cluster.velocity_errors is None:
        yield "", "The motions state no errors, so those were taken to be small."
