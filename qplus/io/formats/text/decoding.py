"""From bytes to text with plain line ends."""

import codecs

from qplus.core.errors import QPlusError

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The commonest first, since a few accented letters rarely tell them apart.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "mac_roman", "cp932", "gb18030"]


def decode(data: bytes) -> tuple[str, tuple[str, ...]]:
    """Return the text, and a note if its encoding had to be guessed."""
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(_unicode_encoding(data))
    except UnicodeDecodeError:
        encoding = _guess_code_page(data)
        text = data.decode(encoding, errors="replace")
        notes = (f"The text is not UTF-8; read it as {encoding}.",)
    # DOS and some downloads pad the end of a file.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise QPlusError(
            "It is binary, in no format that qplus knows. Save it as FITS or CSV."
        )
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text, notes


def head_of(text: str) -> str:
    """Return enough of the start of a file to recognize it by."""
    return text[: 2**18].lstrip()


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero half of each ASCII character.
    start = data[:1000]
    for encoding, zeros, rest in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if zeros.count(0) > len(zeros) / 2 and 0 not in rest[:2]:
            return encoding
    return "utf-8"


def _guess_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    telling = [line for line in data[: 2**22].splitlines() if not line.isascii()]
    matches = from_bytes(b"\n".join(telling[:200]), cp_isolation=_CODE_PAGES)
    least = min((match.chaos for match in matches), default=0)
    likely = {
        name
        for match in matches
        if match.chaos <= least + 0.1
        for name in match.could_be_from_charset
    }
    return next((name for name in _CODE_PAGES if name in likely), _CODE_PAGES[0])
