"""Packing a call so that a Dask worker checks its installation before it runs it.

A parcel is bytes, and ``pickle.loads`` runs it. So neither the scheduler nor a worker
needs qplus to receive one, and what a worker lacks comes back as an ordinary error.
"""

import io
import pickle
from typing import Any

from qplus.core.errors import QPlusError, optional
from qplus.core.plugins import Plugin
from qplus.core.version import __version__
from qplus.parallel.calls import Call, unsendable
from qplus.parallel.installation import requirements, shortfall

#: What a parcel raises on a worker that is not fit for it.
REFUSALS = (ImportError, AttributeError)


def packed(call: Call, *, check_only: bool = False) -> bytes:
    """Return the parcel of a call, which requires every plugin that the call holds."""
    cloudpickle = optional("cloudpickle", "dask", "A scheduler")
    sources = set()

    class Noting(cloudpickle.Pickler):  # type: ignore[name-defined]
        def reducer_override(self, item: object) -> Any:
            if isinstance(item, Plugin):
                sources.add(item.source)
            return super().reducer_override(item)

    contents = io.BytesIO()
    try:
        Noting(contents).dump(call)
    except (pickle.PicklingError, TypeError) as error:
        raise unsendable(f"{type(error).__name__}: {error}") from error
    return pickle.dumps(_Parcel(requirements(sources), contents.getvalue(), check_only))


def refusal(worker: str, error: BaseException) -> QPlusError:
    """Put in words one of the `REFUSALS`, from a worker of this description."""
    if isinstance(error, _UnfitError):
        problem = str(error)
    else:
        # It never reached the code that would have explained.
        missing = isinstance(error, ImportError) and error.name == "qplus"
        lack = "lacks qplus" if missing else f"has another or a broken qplus ({error})"
        problem = f"{lack}. Install qplus {__version__} there"
    return QPlusError(f"{worker} {problem}, restart the worker, and run again.")


class _UnfitError(ImportError):
    """What a worker lacks, and the cure."""


class _Parcel:
    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __reduce__(self) -> Any:
        return _unpack, self._arguments


# Other versions of qplus call this by name, so its name and arguments must stay.
def _unpack(required: dict[str, Any], contents: bytes, check_only: bool) -> Any:
    if problem := shortfall(required):
        raise _UnfitError(problem)
    try:
        call = pickle.loads(contents)
    except Exception as error:
        raise _UnfitError(
            f"cannot load the work ({type(error).__name__}: {error}). Install the same "
            f"packages there as here"
        ) from error
    try:
        return None if check_only else call()
    except REFUSALS as error:
        raise RuntimeError(f"The work failed with {error!r}.") from error
