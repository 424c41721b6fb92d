"""The derivatives of masters as combinations of integrals, before any reduction.

With ``dD_i/dx = sum_j C_ij D_j + C_i`` from the kinematics, the chain rule gives

    dI(a)/dx = - sum_i a_i (sum_j C_ij I(a + e_i - e_j) + C_i I(a + e_i)).

FORM applies this rule to the masters.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import TypedDict, Unpack

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.api.signatures import with_options
from canonica_cas.backends.answers import QUOTIENT, Quotients, quotient_from, terms_in, unreadable
from canonica_cas.backends.engines import Engines
from canonica_cas.backends.form_process import FormProcess
from canonica_cas.errors import InputError
from canonica_cas.family import kira_job
from canonica_cas.family.definition import Definition, read_definition
from canonica_cas.family.integrals import Integral
from canonica_cas.family.kinematics import Kinematics
from canonica_cas.family.scaling import dimension_notes
from canonica_cas.readers.syntax.integrals import masters_from
from canonica_cas.runtime.files import replace_files, require_spared, writing_to
from canonica_cas.runtime.limits import Limits
from canonica_cas.runtime.options import Options, PathLike

_TERM = re.compile(rf"([-+]?)row\((\d{{1,9}})\)\*J\((-?\d{{1,10}}(?:,-?\d{{1,10}})*)\)\*{QUOTIENT}")

Row = dict[Integral, RationalFunction]


class _Options(TypedDict, total=False):
    form: PathLike | None
    singular: PathLike | None
    keep_scripts: PathLike | None
    limits: Limits


@dataclass(frozen=True)
class Derivatives:
    """The derivatives of the ``masters`` in the ``variables``.

    ``integrals`` are those that a table must reduce: the masters, and all in their derivatives.
    """

    masters: tuple[str, ...]
    variables: tuple[str, ...]
    integrals: tuple[str, ...]
    _files: dict[str, str] = field(repr=False)
    _inputs: list[Path] = field(repr=False)

    def write(self, folder: PathLike) -> None:
        """Write ``derivatives.m``, ``masters``, ``integrals``, and the files that Kira needs."""
        target = Path(folder)
        files = {target / name: content for name, content in self._files.items()}
        inputs = {os.path.realpath(path) for path in self._inputs}
        with writing_to(target):
            for path in [path for path in files if path.is_file()]:
                old, is_yaml = path.read_text(errors="replace"), path.suffix == ".yaml"
                if os.path.realpath(path) in inputs:
                    if files[path] in (old, kira_job.HEADER + old):
                        del files[path]
                elif is_yaml and not old.startswith(kira_job.HEADER):
                    raise InputError(f"{path}: the output would replace it; choose another with -o")
        require_spared(self._inputs, files)
        for parent in target / "config", target:
            if some := {path.name: files[path] for path in files if path.parent == parent}:
                replace_files(parent, some)


@with_options
def differentiate(
    family: PathLike, masters: PathLike | Sequence[str] | None = None, **options: Unpack[_Options]
) -> Derivatives:
    """The derivatives of the masters in every invariant, as combinations of integrals.

    ``family`` is a folder with Kira's ``integralfamilies.yaml`` and ``kinematics.yaml``, or a JSON
    file. ``masters`` is a list of names like ``box[1,1,0,1]`` or the path of one; a JSON file may
    list them itself. After a reduction, ``assemble`` makes a system of what ``write`` writes.
    """
    settings = Options(**options)
    definition = read_definition(family, settings.limits)
    listed = [Path(masters)] if isinstance(masters, str | os.PathLike) else []
    basis = _masters(definition, masters, str(listed[0] if listed else family), settings.limits)
    kinematics = Kinematics(definition, dict.fromkeys(m.family for m in basis), settings.limits)
    ring, variables = kinematics.ring, definition.variables
    if variables is None:
        variables = [ring.names[v] for v in ring.axes if kinematics.depends_on(v)]
    axes = [ring.names.index(name) for name in variables]
    slopes = {name: kinematics.slopes(name, axes) for name in kinematics.propagators}
    if not variables:
        raise definition.origin.error("no invariant is left in which to differentiate")
    with Engines(settings) as engines:
        rows = _applied(engines.form("differentiate"), slopes, basis)

    integrals = [*basis, *sorted({integral for row in rows for integral in row} - {*basis})]
    rules = (
        f"D[{master}, {x}] ->{_combination(row)}"
        for (x, master), row in zip(product(variables, basis), rows, strict=True)
    )
    notes = dimension_notes(kinematics, variables, basis)
    configuration = kira_job.configuration(definition, basis)
    files = {f"config/{name}": content for name, content in configuration.items()} | {
        "jobs.yaml": kira_job.job_text(integrals),
        "masters": "".join(f"{master}\n" for master in basis),
        "integrals": "".join(f"{integral}\n" for integral in integrals),
        "derivatives.m": "\n".join([*notes, "{" + ",\n ".join(rules) + "}\n"]),
    }
    names = tuple(map(str, basis)), tuple(variables), tuple(map(str, integrals))
    return Derivatives(*names, files, [path.absolute() for path in (*definition.files, *listed)])


def _masters(
    definition: Definition, given: PathLike | Sequence[str] | None, origin: str, limits: Limits
) -> list[Integral]:
    if given is None and not definition.masters:
        raise InputError(f"{origin}: the family lists no masters; name them with --masters")
    names = masters_from(definition.masters if given is None else given, limits)
    sizes = {name: len(family.propagators) for name, family in definition.families.items()}
    return [Integral.named(name, sizes, origin) for name in names]


def _applied(
    form: FormProcess, slopes: dict[str, list[Matrix]], masters: Sequence[Integral]
) -> list[Row]:
    """The derivative of every master in the first variable, then in the second, and so on."""
    matrices = slopes[masters[0].family]
    ring, quotients = matrices[0].ring, Quotients()
    rules = {
        (name, v): [(i, j, quotients.written(value)) for i, j, value in c.entries()]
        for name, some in slopes.items()
        for v, c in enumerate(some)
    }
    numbers = {key: number for number, key in enumerate(rules)}
    requests = list(product(range(len(matrices)), masters))
    answer = form.run(
        "form/differentiate.j2",
        quotients.term_words,
        ring=ring,
        requests=[(numbers[master.family, v], master.indices) for v, master in requests],
        rules=[(slopes[name][v].height, terms) for (name, v), terms in rules.items()],
    )
    rows: list[Row] = [{} for _ in requests]
    for sign, row, indices, numerator, denominator in terms_in(_TERM, answer):
        shifted = tuple(map(int, indices.split(",")))
        if int(row) >= len(rows) or len(shifted) != len(requests[int(row)][1].indices):
            raise unreadable("FORM", f"row({row})*J({indices})")
        value = quotient_from(ring, numerator, denominator)
        integral = Integral(requests[int(row)][1].family, shifted)
        rows[int(row)][integral] = -value if sign == "-" else value
    return rows


def _combination(row: Row) -> str:
    terms = (f"\n   + ({text(row[integral])})*{integral}" for integral in sorted(row))
    return "".join(terms) or " 0"
