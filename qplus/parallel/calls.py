"""A piece of work as a worker gets it, and what stands for one that killed it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qplus.core.errors import QPlusError
from qplus.geometry import kernels, notice

#: In place of the result of a piece that killed its worker with no other in flight.
FATAL = object()


@dataclass(frozen=True)
class Call:
    """A function and its argument, with the kernels that it is to use."""

    function: Callable[[Any], Any]
    piece: Any
    choice: kernels.Choice
    threads: int | None
    #: Lets one worker say that it is compiling them.
    ticket: str

    def __call__(self) -> Any:
        """Return the result."""
        notice.hold(self.ticket)
        with kernels.using(self.choice, threads=self.threads):
            return self.function(self.piece)


def unsendable(cause: str) -> QPlusError:
    """Return the error for a call or a result that does not survive pickling."""
    return QPlusError(
        f"The work could not pass between processes ({cause}). Install any plugin as a "
        f"package and give its name, or use one job and no scheduler."
    )
