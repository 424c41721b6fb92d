"""Square roots of polynomials: finding them in a ring, adjoining them, and splitting by them.

The radicals of a ring are independent: no product of their radicands is a constant times a square.
So every value is a unique sum of products of radicals,
each times a value of the base ring.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import reduce
from itertools import combinations, count
from math import prod
from operator import xor
from typing import TypeAlias

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.numbers import square_part
from canonica_cas.algebra.polynomial import Polynomial, content
from canonica_cas.algebra.printing import radicand_text
from canonica_cas.algebra.rational import RationalFunction, varying_factors, zero_of
from canonica_cas.algebra.ring import Factor, Radical, Ring
from canonica_cas.algebra.substitution import Substitution

Radicals: TypeAlias = frozenset[int]
"""A product of a ring's radicals, by their positions."""


def embedded(value: RationalFunction, ring: Ring) -> RationalFunction:
    """A value in a ring that differs from its own only by radicals that the value does not hold."""
    if value.ring is ring:
        return value
    den = {ring.load_factor(f.key[2]): k for f, k in value.den.items()}
    return RationalFunction(ring, value.num.project_to_context(ring.context), den)


def embedding(source: Ring, target: Ring) -> Callable[[RationalFunction], RationalFunction]:
    """The map into a larger ring, which is a mere copy if that only has more roots or functions."""
    is_plain = source.variables == target.variables and source.regulator == target.regulator
    is_plain = is_plain and (source.parameters, source.field) == (target.constants, target.field)
    if is_plain and source.radicals == target.radicals[: len(source.radicals)]:
        return lambda value: embedded(value, target)
    return Substitution(source, target)


def embedded_matrix(matrix: Matrix, ring: Ring) -> Matrix:
    return matrix.map(lambda value: embedded(value, ring), ring)


def radical_product(ring: Ring, radicals: Radicals) -> RationalFunction:
    return RationalFunction(ring, prod((ring.gens[k] for k in radicals), start=ring.constant(1)))


def radicand_of(ring: Ring, radicals: Radicals) -> RationalFunction:
    """The square of a product of radicals, in the base ring."""
    return embedded(radical_product(ring, radicals) ** 2, ring.base)


def polynomial_parts(ring: Ring, poly: Polynomial) -> dict[Radicals, Polynomial]:
    """The ``p_S`` that are not zero in ``poly = sum_S p_S prod_(k in S) r_k``."""
    parts = {Radicals(): poly}
    for k in ring.radicands:
        if poly.degrees()[k] > 0:
            pairs = ((s, divmod(part, ring.gens[k])) for s, part in parts.items())
            parts = {t: p for s, (odd, even) in pairs for t, p in ((s, even), (s | {k}, odd)) if p}
    return parts


def parts_of(value: RationalFunction) -> dict[Radicals, RationalFunction]:
    """The coefficient of each product of radicals, in the base ring."""
    ring = value.ring
    return {
        radicals: embedded(RationalFunction.cancelled(ring, part, value.den), ring.base)
        for radicals, part in polynomial_parts(ring, value.num).items()
    }


def matrix_parts(matrix: Matrix) -> dict[Radicals, Matrix]:
    entries: dict[Radicals, list[tuple[int, int, RationalFunction]]] = {}
    for i, j, value in matrix.entries():
        for radicals, part in parts_of(value).items():
            entries.setdefault(radicals, []).append((i, j, part))
    return {s: Matrix.from_entries(matrix.ring.base, matrix.shape, e) for s, e in entries.items()}


def square_split(value: RationalFunction) -> tuple[RationalFunction, RationalFunction]:
    """``(s, R)`` with ``value = s^2 R``, where the polynomial ``R`` has no repeated factor."""
    factors = {*value.ring.invert(value.num)[1], *value.den}
    outside = RationalFunction.product(value.ring, {f: value.valuation(f) // 2 for f in factors})
    return outside, value / outside**2


def square_class(value: RationalFunction) -> RationalFunction:
    """``value`` over a square, as a polynomial with no repeated factor and no square number."""
    inside = square_split(value)[1]
    number = content(inside.num)
    return inside / number * square_part(int(number.p * number.q))[1]


def square_equation(value: RationalFunction) -> list[Factor]:
    """The factors of ``t^2 - value``, with ``t`` the first variable of a ring of its own."""
    ring = value.ring
    wide = Ring.of(("root of", *ring.variables), ring.regulator, ring.parameters, ring.field)
    equation = RationalFunction.symbol(wide, 0) ** 2 - Substitution(ring, wide)(value)
    return sorted(f for f in wide.invert(equation.num)[1] if f.degrees[0])


def rational_root(value: RationalFunction) -> RationalFunction | None:
    """A square root of a value that is not zero, if its ring, which has no radicals, holds one."""
    ring = value.ring
    outside, inside = square_split(value)
    if (number := inside.as_number()) is not None:
        root = ring.square_root(int(number.p * number.q))
        return None if root is None else outside * RationalFunction(ring, root / number.q)
    if not ring.roots or any(map(inside.depends_on, ring.axes)):
        return None
    factor = square_equation(inside)[-1]
    if factor.degrees[0] > 1:
        return None
    back = Substitution(factor.ring, ring, {factor.ring.names[0]: RationalFunction.number(ring, 0)})
    return outside * back(zero_of(factor, 0))


def subsets(ring: Ring) -> Iterator[Radicals]:
    """Every product of the ring's radicals, the shortest first."""
    for size in range(len(ring.radicands) + 1):
        yield from map(Radicals, combinations(ring.radicands, size))


def adjoined(ring: Ring, radicand: RationalFunction, taken: Collection[str] = ()) -> Ring:
    """The ring with one more radical, for a polynomial of its base ring. Its name is not taken."""
    name = next(n for k in count(1) if (n := f"r{k}") not in (*ring.names, *taken))
    radicals = (*ring.radicals, Radical(name, str(radicand.num)))
    return Ring.of(
        ring.variables, ring.regulator, ring.parameters, ring.field, radicals, ring.slopes
    )


def branch_factors(value: RationalFunction) -> frozenset[Factor]:
    """The factors with a variable that stay under the square root of a value."""
    return frozenset(f for f, k in varying_factors(value).items() if k % 2)


def radicals_for(ring: Ring, factors: frozenset[Factor]) -> Radicals | None:
    """The product of radicals that branches at exactly these factors of the base ring, if any."""
    own = {k: branch_factors(radicand_of(ring, Radicals({k}))) for k in ring.radicands}
    return next((s for s in subsets(ring) if not reduce(xor, map(own.get, s), factors)), None)


def with_square_root(
    ring: Ring, value: RationalFunction, taken: Collection[str] = ()
) -> RationalFunction | None:
    """A square root of a value of the base ring, in ``ring`` or in one with one more root.

    That root is of an integer if that is enough, and else of the value without its square factors.
    None if it takes the root of another constant, such as a parameter.
    """
    if (radicals := radicals_for(ring, branch_factors(value))) is None:
        outside, inside = square_split(value)
        wider = adjoined(ring, inside, taken)
        return embedded(outside, wider) * RationalFunction.symbol(wider, len(ring.names))
    ratio = value / radicand_of(ring, radicals)
    if (root := rational_root(ratio)) is not None:
        return embedded(root, ring) * radical_product(ring, radicals)
    if (number := square_class(ratio).as_number()) is None:
        return None
    wider = ring.over(ring.field.adjoin([int(number)]))
    return with_square_root(wider, Substitution(ring.base, wider.base)(value), taken)


def with_radicals_of(source: Ring, base: Ring) -> Ring:
    """``base``, which has every symbol of ``source`` but its radicals, with those too."""
    move = Substitution(source.base, base)
    squares = (move(radicand_of(source, Radicals({k}))) for k in source.radicands)
    radicals = (Radical(r.name, str(s.num)) for r, s in zip(source.radicals, squares, strict=True))
    return Ring.of(base.variables, base.regulator, base.parameters, base.field, radicals)


def radicand_values(ring: Ring) -> dict[str, RationalFunction]:
    """Each radical's square, by its name."""
    return {ring.names[k]: RationalFunction(ring, poly) for k, poly in ring.radicands.items()}


def radicand_texts(ring: Ring) -> dict[str, str]:
    return {name: ring.spell(radicand_text(r)) for name, r in radicand_values(ring).items()}


def root_texts(ring: Ring) -> dict[str, str]:
    return {name: f"Sqrt[{square}]" for name, square in radicand_texts(ring).items()}
