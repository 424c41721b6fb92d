"""A change of variables, and the chain rule."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.numbers import square_part
from canonica_cas.algebra.polynomial import content
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.words import NAME


@dataclass(frozen=True, eq=False, repr=False)
class Change:
    """``images`` gives symbols of ``source`` in ``target``; the others keep their names.

    ``inverses`` gives new symbols in the old ones, as text, where radicals can do that.
    """

    source: Ring
    target: Ring
    images: dict[str, RationalFunction]
    inverses: dict[str, str]

    @staticmethod
    def identity(ring: Ring) -> Change:
        return Change(ring, ring, {}, {})

    @staticmethod
    def of(source: Ring, target: Ring, images: dict[str, RationalFunction]) -> Change:
        new = [name for name in target.names if name in images or name not in source.names]
        inverses = {}
        for old, image in images.items():
            unknowns = [name for name in new if image.depends_on(target.names.index(name))]
            if len(unknowns) == 1 and (root := _solved(old, image, unknowns[0])):
                inverses[unknowns[0]] = root
        return Change(source, target, images, inverses)

    def substitution(self) -> Substitution:
        return Substitution(self.source, self.target, self.images)

    def then(self, later: Change) -> Change:
        onward = Substitution(self.target, later.target, later.images)
        images = {name: onward(image) for name, image in self.images.items()}
        unchanged = {*self.source.names} - images.keys()
        images |= {name: image for name, image in later.images.items() if name in unchanged}
        inverses = {n: root for n, root in self.inverses.items() if n not in later.images}
        for name, root in later.inverses.items():
            inverses[name] = re.sub(NAME, self._spelled_out, root)
        return Change(self.source, later.target, images, inverses)

    def _spelled_out(self, name: re.Match[str]) -> str:
        return f"({self.inverses[name[0]]})" if name[0] in self.inverses else name[0]

    def applied_to(self, system: System) -> System:
        """``a'_j = sum_i a_i dx_i / du_j``. The system's field may be smaller than ``source``'s."""
        if self.source is self.target and not self.images:
            return system
        into = Substitution(system.ring, self.target, self.images)
        try:
            pulled = [into.matrix(a) for a in system.matrices]
        except ZeroDivisionError:
            raise InputError(f"the system has a pole at {self}") from None
        zero = Matrix.zero(self.target, system.size, system.size)

        def component(u: int) -> Matrix:
            slopes = (x.derivative(u) for x in into.images)
            return matrix_sum([zero, *(a * s for a, s in zip(pulled, slopes, strict=False) if s)])

        earlier = {name: into(value) for name, value in system.substitutions.items()}
        matrices, substitutions = tuple(map(component, self.target.axes)), self.images | earlier
        return replace(system, ring=self.target, matrices=matrices, substitutions=substitutions)

    def __str__(self) -> str:
        return ", ".join(f"{name} = {text(image)}" for name, image in self.images.items())


def _solved(old: str, image: RationalFunction, new: str) -> str | None:
    """A root ``new`` of ``old = image``, if the equation is a binomial or a quadratic."""
    ring = image.ring
    if old in ring.names or "old" in ring.names:
        return None
    others = [name for name in ring.names if name not in (new, ring.regulator)]
    wide = Ring.of([new], ring.regulator, [*others, "old"], ring.field)
    equation = Substitution(ring, wide)(image) - RationalFunction.symbol(wide, len(wide.names) - 1)
    c, *middle, a = RationalFunction(wide, equation.num).coefficients(0)
    if not any(middle):
        power, degree = text(-c / a), len(middle) + 1
        root = {1: power, 2: f"Sqrt[{power}]"}.get(degree, f"({power})^(1/{degree})")
    elif len(middle) == 1:
        outside, inside = _square_split(middle[0] ** 2 - 4 * a * c)
        root = f"{text(-middle[0] / (2 * a))} + ({text(outside / (2 * a))})*Sqrt[{text(inside)}]"
    else:
        return None
    return re.sub(NAME, lambda name: old if name[0] == "old" else name[0], root)


def _square_split(value: RationalFunction) -> tuple[RationalFunction, RationalFunction]:
    """``(s, r)`` with ``value = s^2 r``, for a polynomial."""
    halves = {f: k // 2 for f, k in value.inverse().den.items() if k > 1}
    outside = RationalFunction.product(value.ring, halves)
    number = content((value / outside**2).num)
    outside = outside * square_part(int(number.p * number.q))[0] / int(number.q)
    return outside, value / outside**2
