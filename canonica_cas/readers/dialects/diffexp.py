"""DiffExp's matrices, which have a file each.

``dx_k.m`` has the coefficient of ``eps^k`` in the matrix for ``x``, and ``dx_d.m`` that whole
matrix. ``d_1.m`` is a matrix of logarithms, whose differential times ``eps`` is added.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from canonica_cas.readers.content import Content, Part, Table, require_size
from canonica_cas.readers.dialects.recognition import read_content
from canonica_cas.readers.logarithms import differential, symbols_of
from canonica_cas.readers.syntax.source import Source, joined
from canonica_cas.readers.syntax.words import PLAIN, REGULATORS, names_in, spelled

FILE = re.compile(rf"d(?:(?P<variable>{PLAIN})_(?P<power>-?[0-9]{{1,3}}|d)|_1)\.m")


def are_its_files(names: Sequence[str]) -> bool:
    """Whether files can only be DiffExp's: they are named so, and two share a variable."""
    matches = [FILE.fullmatch(name) for name in names]
    return all(matches) and len({m["variable"] for m in matches if m}) < len(matches)


def read_files(sources: Sequence[Source], masters: Sequence[str]) -> Content:
    """The sum of the files, whose names must match ``FILE``."""
    contents = [read_content(source, "mathematica", ()) for source in sources]
    parts: dict[str, list[Part]] = {}
    common: list[Part] = []
    powers: set[tuple[str, str]] = set()
    for source, content in zip(sources, contents, strict=True):
        name, table = FILE.fullmatch(Path(source.name).name), content.tables[0]
        assert name
        if len(content.tables) > 1:
            raise table.origin.error("a file of DiffExp's holds one matrix")
        [part] = table.parts
        if not name["variable"]:
            common.append(differential(part, content.alphabet))
            continue
        variable, power = spelled(name["variable"]), name["power"]
        powers.add((variable, power))
        if power != "d":
            if found := names_in(",".join(s.text for s in table.spans())).intersection(REGULATORS):
                raise table.origin.error(f"the coefficient of a power holds {min(found)} itself")
            part = part._replace(weight=joined([f"eps^({power})"], table.origin))
        parts.setdefault(variable, []).append(part)
    first = contents[0].tables[0]
    require_size([content.tables[0] for content in contents], first.size)
    is_closed = {power == "d" for _, power in powers} | {False for _ in common}
    if len(is_closed) > 1 or len(powers) + len(common) < len(sources):
        raise first.origin.error("give each matrix once: as a whole, dx_d.m, or by powers, dx_0.m")
    variables = sorted({*parts, *(name for part in common for name in symbols_of(part))})
    if not variables:
        raise first.origin.error("no logarithm depends on a symbol, so there is no variable")
    return replace(
        contents[0],
        tables=[Table(first.origin, first.size, parts.get(v, []) + common, v) for v in variables],
        masters=masters,
        regulator=None if True in is_closed else "eps",
        assigned={name: where for content in contents for name, where in content.assigned.items()},
    )
