"""What a table's keywords and comments say of the frame of its RA and Dec."""

import re
from collections.abc import Iterator

from astropy.table import Table

from qplus.core.errors import listed
from qplus.io.cells import texts
from qplus.io.columns.frames import Frame, equatorial_frame_in, frame_stated_by
from qplus.io.columns.vocabulary import ABOUT_FRAMES, FRAME_KEYWORDS, FRAME_WORDS
from qplus.io.labels import labels_of


def frame_in_remarks(table: Table) -> tuple[Frame | None, tuple[str, ...]]:
    """Return the frame that the table plainly states, or else any doubt of ICRS."""
    # A remark on a frame that some column has is about that column.
    taken = {frame_stated_by([label]) for label in labels_of(table)}
    frames = {
        remark: frame
        for remark in _remarks(table)
        if re.search(ABOUT_FRAMES, remark, re.IGNORECASE)
        and (frame := equatorial_frame_in(remark))
        and (frame.is_icrs or frame not in taken)
    }
    plain = [remark for remark in frames if _is_plain(remark)]
    # An epoch stands for the equinox only where there is none.
    plain = [r for r in plain if not r.lower().startswith("epoch")] or plain
    stated = [frames[remark] for remark in plain]
    equinoxes = {"J2000" if f.is_icrs else f.equinox for f in stated}
    if len({f.is_icrs for f in stated}) == 1 and len(equinoxes - {None}) <= 1:
        return max(stated, key=lambda frame: frame.equinox is not None), ()
    if all(frame.is_icrs for frame in frames.values()):
        return None, ()
    quoted = listed((repr(remark[:80]) for remark in plain or frames), most=3)
    return None, (
        f"Took the positions as ICRS, but the table says {quoted}. To settle it, put "
        f"the equinox in the columns' names, as in RA_B1950 or RA_J2000.",
    )


def _is_plain(remark: str) -> bool:
    """Tell whether a remark gives a frame and says nothing else."""
    words = re.findall(r"[a-z]+", remark.lower())
    return all(re.fullmatch(FRAME_WORDS, word) for word in words)


def _remarks(table: Table) -> Iterator[str]:
    meta = {str(key).lower(): value for key, value in table.meta.items()}
    if isinstance(cards := meta.get("keywords"), dict):  # IPAC's
        meta |= {
            str(key).lower(): card.get("value") if isinstance(card, dict) else card
            for key, card in cards.items()
        }
    yield " ".join(f"{key} {meta[key]}" for key in FRAME_KEYWORDS if key in meta)
    comments = meta.get("comments")
    for comment in comments if isinstance(comments, list | tuple) else [comments]:
        yield " ".join(str(comment).split())
    for label in labels_of(table):
        if label.name.lower() == "equinox":
            cells = dict.fromkeys(texts(table[label.name]))
            yield from (f"{label.name} {cell}" for cell in cells)
