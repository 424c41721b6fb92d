"""DiffExp's matrices, which have a file each.

``dx_k.m`` has the coefficient of ``eps^k`` in the matrix for ``x``, and ``dx_d.m`` that whole
matrix. ``d_1.m`` is a matrix of logarithms, whose differential times ``eps`` is added.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from canonica_cas.errors import InputError
from canonica_cas.readers.content import Content, Part, Table, require_size
from canonica_cas.readers.dialects.recognition import read_content
from canonica_cas.readers.logarithms import differential, symbols_of
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.source import Source, joined
from canonica_cas.readers.syntax.words import PLAIN, REGULATORS, names_in, spelled

FILE = lazy_pattern(rf"d(?:(?P<variable>{PLAIN})_(?P<power>-?[0-9]{{1,3}}|d)|_1)\.m")
_NEARLY = lazy_pattern(rf"d(?:{PLAIN})?_(?:-?[0-9]+|d)\.(?:m|wl|mx)")


def are_its_files(sources: Sequence[Source]) -> bool:
    """Whether files can only be DiffExp's.

    They are named so, and either two share a variable, or they hold no symbol but the variables
    in their names, and so no regulator.
    """
    matches = [FILE.fullmatch(Path(source.name).name) for source in sources]
    if not all(matches):
        return False
    variables = {match["variable"] for match in matches if match}
    if len(variables) < len(matches):
        return True
    text = re.sub(
        r"(?s)\(\*.*?(?:\*\)|\Z)|[\w$]+`|[\w$]+\s*=", " ", ",".join(s.text for s in sources)
    )
    return "{" in text and set() < names_in(text) <= variables


def files_in(folder: Path) -> list[Path]:
    """DiffExp's files. One that is named nearly so may be a part of the system, and is refused."""
    paths = sorted(path for path in folder.glob("d*_*") if _NEARLY.fullmatch(path.name))
    found = [path for path in paths if FILE.fullmatch(path.name)]
    for path in paths:
        if path.with_suffix(".m") not in found:
            raise InputError(
                f"{path}: DiffExp's files are dx_k.m, dx_d.m and d_1.m, so this one is not read; "
                "give its matrix for each variable x as dx_k.m, or take it out of the folder"
            )
    return found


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
