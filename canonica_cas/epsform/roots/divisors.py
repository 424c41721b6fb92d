"""The function ``p + q sqrt(R)`` with given zeros on the curve ``y^2 = R(x)``.

``x`` is the first variable, and the other symbols are coefficients. A zero of order ``n`` on the
branch ``y = b(x)`` over a place ``f`` is the linear condition ``p + q b = 0 mod f^n``, with ``b``
lifted by Hensel's lemma. Zeros at branch points do not show in ``(p + q y)/(p - q y)``, so any
factor of ``R`` may divide ``p``. If ``R`` has degree 1 or 2 there is always a solution.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from canonica_cas.algebra.linear import kernel
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.modular import at_random_point
from canonica_cas.algebra.place import Place, place_at
from canonica_cas.algebra.rational import RationalFunction, dot, varying_factors
from canonica_cas.equations.one_forms import product_of
from canonica_cas.local.lattices import reciprocal


class Zero(NamedTuple):
    """``branch`` is ``y`` at ``place``, or ``y / x^(deg R / 2)`` at infinity if that is None."""

    place: Place | None
    branch: RationalFunction
    order: int


def vanishing_on(
    radicand: RationalFunction, zeros: Sequence[Zero]
) -> tuple[RationalFunction, RationalFunction] | None:
    """``(p, q)`` with these zeros and no others away from the branch points, if there are such."""
    ring, degree = radicand.ring, radicand.degree(0)
    x = RationalFunction.symbol(ring, 0)
    finite = sum(zero.order * zero.place.degree for zero in zeros if zero.place)
    total = finite + sum(zero.order for zero in zeros if not zero.place)
    invert, origin = reciprocal(ring, 0), place_at(*x.inverse().den, 0)
    branches = [
        _lifted(
            zero.place or origin, radicand if zero.place else invert(radicand) * x**degree, zero
        )
        for zero in zeros
    ]
    factors = [f for f in varying_factors(radicand) if f.degrees[0]]
    for shared in (s for size in range(len(factors) + 1) for s in combinations(factors, size)):
        multiple = product_of(ring, shared)
        # p^2 - q^2 R has the degree of its zeros; a zero at infinity lets the two terms cancel.
        highest = total + multiple.degree(0)
        if highest % 2 and not degree % 2:
            continue
        evens = [multiple * x**k for k in range(highest // 2 - multiple.degree(0) + 1)]
        odds = [x**k for k in range((highest - degree) // 2 + 1)]
        equations: list[Row] = []
        for zero, branch in zip(zeros, branches, strict=True):
            terms = [*evens, *(q * branch for q in odds)]
            if zero.place is None:
                terms = [invert(p) * x ** (highest // 2) for p in evens]
                terms += (invert(q) * x ** ((highest - degree) // 2) * branch for q in odds)
            columns = [dict(_digits(term, zero.place or origin, zero.order)) for term in terms]
            height = zero.order * (zero.place or origin).degree
            equations += Matrix(ring, columns, height).transpose().rows
        if (weights := _solution(Matrix(ring, equations, len(evens) + len(odds)))) is not None:
            p = dot(ring, [(w, evens[k]) for k, w in weights.items() if k < len(evens)])
            q = dot(
                ring, [(w, odds[k - len(evens)]) for k, w in weights.items() if k >= len(evens)]
            )
            return p, q
    return None


def _solution(equations: Matrix) -> Row | None:
    """Most of the systems have none, which their rank at a point shows."""
    ring = equations.ring
    if at_random_point(ring, 0, lambda at: at.matrix(equations).rank()) == equations.width:
        return None
    return next(iter(kernel(ring, equations.rows, equations.width).values()), None)


def _lifted(place: Place, radicand: RationalFunction, zero: Zero) -> RationalFunction:
    """The root of ``radicand`` modulo ``f^order`` that is the zero's branch modulo ``f``."""
    root, over = zero.branch, place.invert(zero.branch * 2)
    for k in range(1, zero.order):
        up, down = (RationalFunction.product(place.ring, {place.factor: n}) for n in (k, -k))
        root += place.reduce((radicand - root * root) * down * over) * up
    return root


def _digits(
    value: RationalFunction, place: Place, count: int
) -> Iterator[tuple[int, RationalFunction]]:
    """The coordinates that are not zero of a polynomial modulo ``f^count``."""
    over = RationalFunction.product(place.ring, {place.factor: -1})
    for n in range(count):
        digit = place.reduce(value)
        yield from ((n * place.degree + k, c) for k, c in enumerate(digit.coefficients(0)) if c)
        value = (value - digit) * over
