"""Text as Windows, spreadsheets and editors encode it."""

import codecs
import re

import numpy as np
import pyarrow as pa

from ...actuarial.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]")


def to_utf8(content: bytes, declared: str | None = None) -> tuple[bytes, str]:
    """The content in UTF-8 without a byte-order mark, and the encoding that it was in."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = declared or marked or _by_zero_bytes(content[:4096])
    if encoding is None or codecs.lookup(encoding).name == "utf-8":
        if _is_utf8(content):
            return _unmarked(content), "utf-8"
        # A file with accents in UTF-8 and one stray byte would otherwise have all those accents garbled.
        encoding = encoding or ("utf-8" if _UTF8_ACCENT.search(content) else "windows-1252")
    try:
        return _unmarked(content.decode(encoding).encode()), encoding
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not valid {encoding} text. Save the file as UTF-8, or set encoding to what it is."
        ) from None


def _unmarked(content: bytes) -> bytes:
    while content.startswith(codecs.BOM_UTF8):
        content = content[len(codecs.BOM_UTF8) :]
    return content


def _by_zero_bytes(head: bytes) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_utf8(content: bytes) -> bool:
    """Arrow validates in place, where Python would build a second copy of a large file."""
    offsets = pa.py_buffer(np.array([0, len(content)], np.int64))
    try:
        pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(content)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True
