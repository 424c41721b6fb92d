"""The option ``keep``: masters by their numbers or names."""

from __future__ import annotations

import re
from collections.abc import Iterable

from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.integrals import key_of
from canonica_cas.readers.syntax.patterns import lazy_pattern

_NUMBER = r"\s*[0-9]{1,9}\s*"
_OUTER_COMMA = lazy_pattern(r",(?![^\[(]*[\])])")


def kept_masters(given: Iterable[str], system: System) -> dict[int, str]:
    """The masters, counted from 0 and in the given order, each with the name that messages use."""
    names = system.masters or [f"f[{i + 1}]" for i in range(system.size)]
    by_name = {key_of(name): i for i, name in enumerate(names)}
    kept = {}
    for word in (word for item in given for word in _OUTER_COMMA.split(item)):
        i = int(word) - 1 if re.fullmatch(_NUMBER, word) else by_name.get(key_of(word), -1)
        if not 0 <= i < system.size:
            raise InputError(
                f"--keep: {word!r} is no master; give a number from 1 to {system.size}, "
                f"or a name such as {names[-1]}"
            )
        kept[i] = names[i]
    return kept
