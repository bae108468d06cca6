"""Making a figure, and saving it whole or not at all."""

import io
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.text import Text

from qplus.core.errors import QPlusError
from qplus.io.atomic import check_writable
from qplus.io.escapes import SURROGATE, escaped
from qplus.io.writing import write_bytes

_FORMATS = ("png", "pdf", "svg")
# What journals ask of images.
_DOTS_PER_INCH = 300
# Sizes chosen by eye, to be legible when a page is printed at a journal's width.
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.h_pad": 0.06,
    "text.usetex": False,
    # Journals refuse the default, Type 3.
    "pdf.fonttype": 42,
    "svg.hashsalt": "qplus",
}
_UNDRAWABLE = rf"{SURROGATE}|[\x00-\x09\x0b-\x1f\x7f-\x9f]"
# rcParams, and matplotlib's parser of mathematics, are shared by all threads.
_ONE_AT_A_TIME = threading.RLock()


def check_figure_path(path: str | os.PathLike[str], *, overwrite: bool) -> str:
    """Return the path's format, having checked that it can be written."""
    format = Path(path).suffix.lower().removeprefix(".")
    if format not in _FORMATS:
        raise QPlusError(
            f"Cannot tell a format from {path}. End it in .png, .pdf or .svg."
        )
    check_writable(path, overwrite=overwrite)
    return format


@contextmanager
def new_figure(
    size: tuple[float, float], path: str | os.PathLike[str] | None, *, overwrite: bool
) -> Iterator[Figure]:
    """Yield a figure that is then saved; or, with no path, one of pyplot's."""
    if path is None:
        import matplotlib.pyplot as plt  # a file needs no backend or display

        with _styled():
            figure = plt.figure(figsize=size, layout="constrained")
            yield figure
            _make_drawable(figure)
        return
    format, contents = check_figure_path(path, overwrite=overwrite), io.BytesIO()
    with _styled():
        figure = Figure(size, layout="constrained")
        yield figure
        _make_drawable(figure)
        figure.savefig(contents, format=format, dpi=_DOTS_PER_INCH)
    write_bytes(contents.getvalue(), path, overwrite=overwrite)


@contextmanager
def _styled() -> Iterator[None]:
    # rc_context would restore every setting, even one that another thread has changed.
    with _ONE_AT_A_TIME:
        before = {key: mpl.rcParams[key] for key in _STYLE}
        try:
            mpl.rcParams.update(_STYLE)
            yield
        finally:
            mpl.rcParams.update(before)


def _make_drawable(figure: Figure) -> None:
    """Spell out in names what no font has, and what would break an SVG."""
    for text in figure.findobj(Text):
        text.set_text(escaped(text.get_text(), _UNDRAWABLE))
