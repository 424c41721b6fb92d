"""The complex conjugate of a series of named constants, for real eps and real parameters."""

from __future__ import annotations

from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.errors import InputError
from canonica_cas.solution.iterated.laurent import Atom, Series
from canonica_cas.solution.points import real_sign


def conjugate(series: Series) -> Series:
    ring = series.ring
    images = list(ring.gens)
    for k, radicand in zip(ring.roots, ring.field.radicands, strict=True):
        images[k] *= -1 if radicand < 0 else 1

    def number(value: RationalFunction) -> RationalFunction:
        denominator = RationalFunction(ring, ring.expand(value.den).compose(*images))
        return RationalFunction(ring, value.num.compose(*images)) / denominator

    def atom(named: Atom) -> Series | None:
        if named.name == "PolyLog" and real_sign(named.arguments[1] - 1) == 1:
            raise InputError("beside reality, a PolyLog must not stand on its branch cut")
        arguments = tuple(
            conjugate(a) if isinstance(a, Series) else a if isinstance(a, int) else number(a)
            for a in named.arguments
        )
        return None if arguments == named.arguments else Series.atom(ring, named.name, *arguments)

    return series.mapped(number, atom)
