"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    total: int, *, done: int = 0, show: bool | None, unit: str = "clusters"
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar on standard error.

    With ``show=None`` there is a bar only if someone is watching.
    """
    if not (_is_watched() if show is None else show):
        yield lambda _: None
        return
    from tqdm import tqdm  # one analysis should not wait for this import

    with tqdm(total=total, initial=done, unit=f" {unit}", mininterval=0.5) as bar:
        yield bar.update


def say(line: str) -> None:
    """Print a line on standard error, above any bar."""
    from tqdm import tqdm

    tqdm.write(line, file=sys.stderr)


def _is_watched() -> bool:
    """Tell whether standard error is a terminal, or this is a notebook."""
    if sys.stderr is None:
        return False
    # A notebook's kernel has imported IPython already, and only its shell has a kernel.
    ipython = sys.modules.get("IPython")
    shell = ipython and ipython.get_ipython()
    return sys.stderr.isatty() or hasattr(shell, "kernel")
