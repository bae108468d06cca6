"""What a worker on another machine must have, to give the results that this one would.

Code, the shipped libraries and the shipped model all travel to a worker by name.
"""

import functools
import hashlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from qplus.core.plugins import registered
from qplus.core.version import __version__


def requirements(sources: Collection[str]) -> dict[str, Any]:
    """Describe this qplus, and the installed distributions among plugins' sources.

    It is plain data, which a worker with another version can still read.
    """
    return {
        "qplus": __version__,
        "data": _shipped_fingerprint(),
        "plugins": sorted(_installed().intersection(sources)),
    }


def shortfall(required: dict[str, Any]) -> str | None:
    """Say how this installation differs and what to do, to follow 'The worker'."""
    version = required["qplus"]
    if version != __version__:
        return f"has qplus {__version__}, not {version}. Install qplus {version} there"
    if required["data"] != _shipped_fingerprint():
        return (
            "has another shipped library or model than this qplus. Install qplus there "
            "from the same source as here"
        )
    installed = _installed()
    by_name = {source.rpartition(" ")[0]: source for source in installed}
    for source in required["plugins"]:
        if source not in installed:
            other = by_name.get(source.rpartition(" ")[0])
            lack = f"has {other}, not" if other else "lacks the plugin"
            return f"{lack} {source}. Install {source} there"
    return None


def _installed() -> set[str]:
    return {registration.source for registration in registered()}


@functools.cache
def _shipped_fingerprint() -> str:
    folder = Path(__file__).parents[1] / "data"
    total = hashlib.sha256()
    # File browsers and editors leave other files about.
    for path in sorted([*folder.glob("[!.]*.fits"), *folder.glob("[!.]*.npz")]):
        total.update(path.read_bytes())
    return total.hexdigest()
