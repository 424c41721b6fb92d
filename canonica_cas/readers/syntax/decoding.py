"""From a file as someone saved it to plain text."""

from __future__ import annotations

import codecs
import io
import re
import sys
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.runtime.limits import LimitError, Limits
from canonica_cas.runtime.options import PathLike

STANDARD_INPUT = "-"
UNDECODED = "\N{REPLACEMENT CHARACTER}"

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GZIP = b"\x1f\x8b"
_CHUNK = 1 << 22
_SNIFFED = 400
_FENCE = lazy_pattern(r"^```\w*[ \t]*$", re.MULTILINE)
_COLOUR = lazy_pattern(r"\x1b\[[0-9;]*[mK]")
_NOT_ASCII = lazy_pattern(r"[^\0-\x7f]")
_SUPERSCRIPTS = lazy_pattern("[\u2070\u00b9\u00b2\u00b3\u2074-\u2079\u207a\u207b]+")
_TYPOGRAPHY = {
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"),
    **dict.fromkeys("\u00b7\u00d7\u2217\u2219\u22c5", "*"),
    **dict.fromkeys("\u00f7\u2044\u2215", "/"),
    **dict.fromkeys("\u201c\u201d", '"'),
    **dict.fromkeys("\u2192\uf522", "->"),
    **dict.fromkeys("\u2148\uf74e", "I"),
    **dict.fromkeys("\u0085\u2028\u2029", "\n"),
    **dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", ""),
    "\u2062": " ",
    "\uf113": "<|",
    "\uf114": "|>",
}


def read_bytes(path: PathLike, limits: Limits) -> bytes:
    """The content of a file or of standard input, unpacked if it is gzip."""
    try:
        if path == STANDARD_INPUT:
            data = _within_limit(sys.stdin.buffer, limits)
        else:
            with Path(path).open("rb") as file:
                data = _within_limit(file, limits)
        return _unpacked(data, limits) if data.startswith(_GZIP) else data
    except OSError as error:
        raise InputError(f"{name_of(path)}: cannot be read: {error.strerror}") from None
    except (InputError, ValueError) as error:
        raise InputError(f"{name_of(path)}: {error}") from None


def name_of(path: PathLike) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def _within_limit(file: BinaryIO | io.BufferedIOBase, limits: Limits) -> bytes:
    data = bytearray()
    while chunk := file.read(_CHUNK):
        data += chunk
        if len(data) > limits.megabytes * 1e6:
            raise LimitError(limits, "megabytes")
    return bytes(data)


def _unpacked(data: bytes, limits: Limits) -> bytes:
    import gzip
    import zlib

    try:
        return _within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)), limits)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"this gzip file is damaged: {error}") from None


def decoded(data: bytes) -> str:
    """Bytes that are not UTF-8 become ``UNDECODED``, which does no harm in a comment."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:_SNIFFED]
    if encoding == "utf-8" and 3 * head.count(0) > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return data.decode(encoding, errors="replace")


def plain_text(text: str) -> str:
    """With Unix line ends, no fences or colour codes, and ASCII for typographic signs."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")
    if "```" in text:
        text = _FENCE.sub("", text)
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if text.isascii():
        return text
    text = _SUPERSCRIPTS.sub(lambda match: "^" + unicodedata.normalize("NFKC", match[0]), text)
    return _NOT_ASCII.sub(lambda match: _plain(match[0]), text)


@lru_cache(maxsize=256)
def _plain(character: str) -> str:
    if character in _TYPOGRAPHY:
        return _TYPOGRAPHY[character]
    usual = unicodedata.normalize("NFKC", character)
    if "SUBSCRIPT" in (name := unicodedata.name(character, "")):
        return character
    if unicodedata.category(character) in ("No", "Lm") or "SUPERSCRIPT" in name:
        return UNDECODED  # Python takes these for letters, and they would pass as part of a name.
    return usual if usual.isascii() else character
