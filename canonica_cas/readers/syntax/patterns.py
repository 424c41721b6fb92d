"""Regular expressions that are compiled on first use.

Most inputs need few of the readers' patterns, and compiling them all would slow every start.
"""

from __future__ import annotations

import re
from typing import Any, cast


class _Lazy:
    def __init__(self, pattern: str, flags: int) -> None:
        self.pattern, self._flags = pattern, flags

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, value := getattr(re.compile(self.pattern, self._flags), name))
        return value


def lazy_pattern(pattern: str, flags: int = 0) -> re.Pattern[str]:
    """As ``re.compile``, for a pattern that is used through its methods."""
    return cast("re.Pattern[str]", _Lazy(pattern, flags))
