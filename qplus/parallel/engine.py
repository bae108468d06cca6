"""Running independent pieces of work: in this process, on local cores or on Dask."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pickle import PicklingError
from typing import Any, Self, TypeVar

from qplus.core.arguments import as_count
from qplus.core.errors import QPlusError
from qplus.geometry import kernels, notice
from qplus.parallel.progress import progress_bar

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Engine:
    """Where work runs. No result depends on it."""

    jobs: int
    #: A Dask scheduler's address, or a Client.
    scheduler: Any

    @classmethod
    def checked(cls, jobs: int, scheduler: Any) -> Self:
        """Return the engine for these arguments."""
        if as_count(jobs, "jobs", 1) > 1 and scheduler is not None:
            raise QPlusError(
                "Give jobs or a scheduler, not both: Dask has its own workers."
            )
        return cls(int(jobs), scheduler)

    def gather(
        self,
        function: Callable[[Any], _Result],
        work: Mapping[_Key, Any],
        choice: kernels.Choice,
        *,
        if_fatal: Callable[[_Key], _Result],
        done: Mapping[_Key, _Result] | None = None,
        save: Callable[[_Key, _Result], object] | None = None,
        size: Callable[[Any], int] = lambda _: 1,
        progress: bool | None = False,
        unit: str = "clusters",
    ) -> dict[_Key, _Result]:
        """Return every piece's result, in the order of the work.

        Pieces that are ``done`` already are not run again, and ``save`` hears of each
        other as it finishes. The progress bar counts the ``size`` of each piece. A
        piece that kills its worker, even when run alone, gets the result of
        ``if_fatal`` instead, which may raise.
        """
        results = dict(done or {})
        left = {key: piece for key, piece in work.items() if key not in results}
        total, to_do = (sum(map(size, each.values())) for each in (work, left))
        threads: int | None = None
        if self.scheduler is not None or self.jobs > 1:
            # Workers fill the cores, unless there is only work for one.
            is_lone = self.scheduler is None and len(left) == 1
            threads = kernels.thread_count() if is_lone else 1
        with (
            progress_bar(total, done=total - to_do, show=progress, unit=unit) as tick,
            notice.shared_ticket() as ticket,
        ):
            calls = {
                key: partial(_call, function, piece, choice, threads, ticket)
                for key, piece in left.items()
            }
            for key, result in self._as_completed(calls, if_fatal):
                results[key] = result
                if save is not None:
                    save(key, result)
                tick(size(work[key]))
        return {key: results[key] for key in work}

    def _as_completed(
        self, calls: Mapping[Any, Callable[[], Any]], if_fatal: Callable[[Any], Any]
    ) -> Iterator[tuple[Any, Any]]:
        """Yield each call's key and result as it finishes."""
        if not calls or (self.scheduler is None and self.jobs == 1):
            yield from ((key, call()) for key, call in calls.items())
            return
        try:
            # One analysis should not wait for these imports.
            if self.scheduler is None:
                from qplus.parallel.cores import on_cores

                yield from on_cores(calls, self.jobs, if_fatal)
            else:
                from qplus.parallel.dask import on_dask

                yield from on_dask(calls, self.scheduler, if_fatal)
        except PicklingError as error:
            raise QPlusError(
                f"The work could not pass between processes ({error}). Install any "
                f"plugin as a package and give its name, or use one job and no "
                f"scheduler."
            ) from error


def _call(
    function: Callable[[Any], _Result],
    piece: Any,
    choice: kernels.Choice,
    threads: int | None,
    ticket: str,
) -> _Result:
    """Do one piece in whatever process this is, with the kernels that were chosen."""
    notice.hold(ticket)
    with kernels.using(choice, threads=threads):
        return function(piece)


def killed_its_worker(piece: str) -> QPlusError:
    """Return the error for a fatal piece, given the words that name it."""
    return QPlusError(
        f"{piece} killed its worker, even when run alone. It ran out of memory, or "
        f"compiled code crashed. Give it more memory, or leave out any plugins."
    )
