"""Spelling out characters that cannot be written as they are."""

import re

#: No encoding holds these. Python uses them for a file name's bytes that are not UTF-8.
SURROGATE = r"[\ud800-\udfff]"
_UNDECODED_BYTES = range(0xDC80, 0xDD00)


def escaped(text: str, unfit: str = SURROGATE) -> str:
    r"""Write each character that a pattern matches as Python would, such as \x0a."""
    return re.sub(unfit, _spelled, text)


def _spelled(match: re.Match[str]) -> str:
    code = ord(match[0])
    if code <= 0xFF or code in _UNDECODED_BYTES:
        return f"\\x{code & 0xFF:02x}"
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"
