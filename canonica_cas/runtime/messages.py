"""Python values through a pipe from a forked process, each after its length."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from io import BytesIO
from typing import Any

from canonica_cas.errors import CanonicaError

CHUNK = 1 << 20
_HEADER = 8


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Pickle would call an error's constructor with its message, which few of ours take."""
        if isinstance(value, CanonicaError):
            return _bare_error, (type(value), value.args), vars(value)
        return NotImplemented


def _bare_error(kind: type[CanonicaError], arguments: tuple[Any, ...]) -> CanonicaError:
    return kind.__new__(kind, *arguments)


def encoded(value: Any) -> bytes:
    _Pickler(pickled := BytesIO()).dump(value)
    return pickled.tell().to_bytes(_HEADER) + pickled.getvalue()


def whole_messages(received: bytearray) -> Iterator[Any]:
    """Takes the values out of the bytes received so far, and leaves what is not yet whole."""
    while len(received) >= (end := _HEADER + int.from_bytes(received[:_HEADER])):
        message = pickle.loads(received[_HEADER:end])
        del received[:end]
        yield message


def with_traceback(error: BaseException) -> BaseException:
    """The error being handled. A traceback is not sent, so an unforeseen one gets it as a note."""
    if not isinstance(error, CanonicaError):
        from traceback import format_exc

        error.add_note(f"In the process that computes:\n{format_exc()}")
    return error
