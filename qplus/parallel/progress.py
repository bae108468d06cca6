"""The progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    total: int, *, done: int = 0, show: bool
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar of clusters on standard error."""
    if not show:
        yield lambda _: None
        return
    from tqdm import tqdm  # one analysis should not wait for this import

    with tqdm(total=total, initial=done, unit=" clusters", mininterval=0.5) as bar:
        yield bar.update
