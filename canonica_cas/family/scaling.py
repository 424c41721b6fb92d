"""The scaling relation: ``sum_x [x] x df/dx = [f] f``, where ``[.]`` is the mass dimension.

An integral with ``L`` loops has ``[f] = L d - sum_i a_i [D_i]``. The relation follows only after
integration by parts, so it tests the derivatives together with the table. ``differentiate``
notes the dimensions in comments of its output, and ``assemble`` checks them.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction, directional_derivative
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.family.integrals import Integral
from canonica_cas.readers.syntax.integrals import key_of
from canonica_cas.readers.syntax.source import Source

if TYPE_CHECKING:  # assemble has no need to load YAML
    from canonica_cas.family.kinematics import Kinematics

_NOTE = re.compile(r"\(\* mass dimension of (\S+): (?:([1-9][0-9]?)\*d )?([-+]?[0-9]{1,18}) \*\)")


def dimension_notes(
    kinematics: Kinematics, variables: Sequence[str], masters: Sequence[Integral]
) -> list[str]:
    """A comment for each scale and each master, or none if a scale is not among the variables."""
    ring, definition = kinematics.ring, kinematics.definition
    scales = {v: n for v in ring.axes if (n := definition.dimensions[ring.names[v]])}
    scales = {v: n for v, n in scales.items() if kinematics.depends_on(v)}
    if definition.scale or not {ring.names[v] for v in scales} <= {*variables}:
        return []
    weights = scales | dict.fromkeys(kinematics.momenta, 1)
    euler = {v: RationalFunction.symbol(ring, v) * n for v, n in weights.items()}
    propagators = [p for some in kinematics.propagators.values() for p in some]
    for value in (*kinematics.gram.values(), *propagators):
        if directional_derivative(value, euler) != value * 2:
            cause = f"{text(value)} does not have the mass dimension 2"
            warnings.warn(f"{cause}, so the scaling relation cannot be checked", stacklevel=2)
            return []
    notes = {ring.names[v]: str(n) for v, n in scales.items()}
    for master in masters:
        loops = len(definition.families[master.family].loop_momenta)
        notes[str(master)] = f"{loops}*d {-2 * sum(master.indices):+}"
    return [f"(* mass dimension of {name}: {value} *)" for name, value in notes.items()]


def require_scaling(system: System, sources: Sequence[Source]) -> None:
    """Checks the relation if the sources note the dimensions, and all scales are variables."""
    notes = [note for source in sources for note in _NOTE.findall(source.text)]
    scales = {name: int(n) for name, loops, n in notes if not loops}
    masters = {key_of(name): (int(loops), int(n)) for name, loops, n in notes if loops}
    if scales and {*scales} <= {*system.variables} and {*map(key_of, system.masters)} <= {*masters}:
        faults = _faults(system, scales, [masters[key_of(name)] for name in system.masters])
        if faults:
            raise InputError(
                f"{sources[0].name}: after the reduction, {system.masters[min(faults)]} does not "
                "scale with its mass dimension; does the table belong to this family, with the "
                "same signs of the propagators and no scale set to 1?"
            )


def _faults(
    system: System, scales: Mapping[str, int], masters: Sequence[tuple[int, int]]
) -> list[int]:
    """The rows that violate the relation. A master's dimension is ``loops d + offset``."""
    ring = system.ring
    pairs = zip(ring.axes, system.matrices, strict=True)
    euler = matrix_sum(
        [a * (RationalFunction.symbol(ring, v) * scales.get(ring.names[v], 0)) for v, a in pairs]
    )
    # A table in eps does not say whether d is 4 - 2 eps, so then the first master tells.
    loops, offset = masters[0]
    d = next(iter(system.substitutions.values()), (euler[0, 0] - offset) / loops)
    if any(d.depends_on(v) for v in ring.axes):
        return [0]
    expected = Matrix.diagonal(ring, [d * loops + offset for loops, offset in masters])
    return [i for i, _, _ in (euler - expected).entries()]
