"""Making a figure, and saving it whole or not at all."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from qplus.core.errors import QPlusError
from qplus.io.atomic import check_writable
from qplus.io.writing import write_bytes

_FORMATS = ("png", "pdf", "svg")
_DOTS_PER_INCH = 300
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
    with mpl.rc_context(_STYLE):
        if path is None:
            import matplotlib.pyplot as plt  # a file needs no backend or display

            yield plt.figure(figsize=size, layout="constrained")
            return
        format = check_figure_path(path, overwrite=overwrite)
        figure, contents = Figure(size, layout="constrained"), io.BytesIO()
        yield figure
        figure.savefig(contents, format=format, dpi=_DOTS_PER_INCH)
        write_bytes(contents.getvalue(), path, overwrite=overwrite)
