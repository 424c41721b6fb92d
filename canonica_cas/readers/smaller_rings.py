"""A system without the roots that only its spelling needed."""

from __future__ import annotations

from dataclasses import replace

from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.radicals import embedded, embedded_matrix, matrix_parts
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.equations.system import System


def without_unused_radicals(system: System) -> System:
    """Without the roots, if they stood in letters whose differentials add up to rational ones."""
    ring = system.ring
    if not ring.radicals or any(any(matrix_parts(a)) for a in system.matrices):
        return system
    matrices = tuple(embedded_matrix(a, ring.base) for a in system.matrices)
    substitutions = {old: embedded(new, ring.base) for old, new in system.substitutions.items()}
    return replace(system, ring=ring.base, matrices=matrices, substitutions=substitutions)


def without_unused_field(system: System) -> System:
    """Back over Q, if the roots came in only with the poles of partial fractions."""
    ring = system.ring
    if not ring.roots:
        return system
    target = ring.over(NumberField())

    def lowered(value: RationalFunction) -> RationalFunction:
        parts = value.num, ring.expand(value.den)
        if any(part.degrees()[root] > 0 for part in parts for root in ring.roots):
            raise ValueError
        numerator, denominator = (part.project_to_context(target.context) for part in parts)
        return RationalFunction(target, numerator) / RationalFunction(target, denominator)

    try:
        matrices = tuple(matrix.map(lowered, target) for matrix in system.matrices)
    except ValueError:
        return system
    substitutions = {name: lowered(value) for name, value in system.substitutions.items()}
    return replace(system, ring=target, matrices=matrices, substitutions=substitutions)
