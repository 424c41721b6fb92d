"""The strings of Mathematica's ``Compress``.

Such a string is ``1:`` and the Base64 of a zlib stream. The stream is ``!boR`` and an expression
in prefix order. Each part begins with a letter for its kind, and numbers have four bytes, the
lowest first. Wolfram does not document this; it is described at
https://mathematica.stackexchange.com/questions/104660.
"""

from __future__ import annotations

import base64
import io
import re
import struct
import zlib

from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.runtime.limits import Limits

_CURE = "let Mathematica save it with Put[Uncompress[string], file]"


def uncompressed(span: Span) -> Source:
    """The FullForm of the expression in a string, which may have its quotes."""
    source = span.source
    most = int((source.limits or Limits()).megabytes * 1e6)
    try:
        unpacker = zlib.decompressobj()
        packed = base64.b64decode(re.sub(r'\A"?1:|["\s]|\\n', "", span.text.strip()))
        data = unpacker.decompress(packed, most + 1)
        source.require_short(len(data), span.start)
        stream = io.BytesIO(data)
        if not unpacker.eof or stream.read(4) != b"!boR":
            raise ValueError
        text = _expression(stream, span)
    except (ValueError, zlib.error, struct.error, RecursionError):
        raise span.error(f"this string of Compress is damaged or cut off; {_CURE}") from None
    return Source(f"{span.place()}: uncompressed", text, limits=source.limits)


def _expression(stream: io.BytesIO, origin: Span) -> str:
    kind = stream.read(1)
    if kind == b"r":
        return f"({struct.unpack('<d', stream.read(8))[0]:.17e})"
    [number] = struct.unpack("<i", stream.read(4))
    if kind == b"i":
        return str(number)
    if kind == b"f":
        head = _expression(stream, origin)
        return f"{head}[{', '.join(_expression(stream, origin) for _ in range(number))}]"
    if kind not in b"sSIR":
        raise origin.error(f"this string of Compress holds a packed array; {_CURE}")
    text = stream.read(number).decode("ascii")
    return '"' + re.sub(r'(\\.)|"', lambda m: m[1] or "'", text) + '"' if kind == b"S" else text
