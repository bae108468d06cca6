"""Passing on the frame and equinox that a FITS header or a VOTable declares."""

from typing import Any

from qplus.io.columns.frames import Frame, equatorial_frame_in, frame_named_in


def declare_frame(column: Any, system: Any, equinox: Any, *, is_for_all: bool) -> None:
    """Put a frame other than ICRS, or FK5 at J2000, in the column's ``meta``.

    One declared for all of a table's columns must be equatorial, and yields to a name
    such as RAJ2000.
    """
    system = str(system or "").lower()
    frame = equatorial_frame_in(f"{system} equinox {equinox}") or Frame("icrs")
    if (name := frame_named_in(system)) != "icrs":
        frame = Frame(name, None if "galactic" in name else frame.equinox)
    elif "no-e" in system:
        frame = frame._replace(name="fk4noeterms")
    yields = not frame.is_equatorial or equatorial_frame_in(column.name)
    if not frame.is_icrs and not (is_for_all and yields):
        column.meta["frame"] = frame.name
        if frame.equinox:
            column.meta["equinox"] = frame.equinox
