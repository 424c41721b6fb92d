"""``dY/dt = a(t, eps) Y`` as ``q Y' = P Y``, with polynomials ``q`` and ``P`` in balls.

Each block of masters has its own denominator ``q``, so that its recurrence is short. The
coefficients of a rational equation are integers, and stay exact on a disc with a dyadic centre.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import NamedTuple

from flint import acb, acb_poly, ctx, fmpq, fmpq_poly, fmpz

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.rational import RationalFunction, least_multiple
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.equations.sectors import sectors_of_pattern
from canonica_cas.solution.iterated.laurent import laurent, valuation

_EXACT_BITS = 512
"""Beyond twice the working precision, so that moving the centre of a polynomial is exact."""


class Position(NamedTuple):
    """The coefficient of ``eps^order`` in an entry of a matrix."""

    row: int
    column: int
    order: int


class Block(NamedTuple):
    """The equations of masters that are coupled at ``eps = 0``.

    ``denominator`` is by order in eps, and is the product of powers of the ``factors``.
    """

    masters: tuple[int, ...]
    denominator: dict[int, acb_poly]
    numerators: dict[Position, acb_poly]
    factors: frozenset[Factor]


class Equation(NamedTuple):
    """The orders below ``eps^length``. At ``eps = 0``, a block needs only earlier blocks."""

    ring: Ring
    size: int
    length: int
    blocks: list[Block]

    @staticmethod
    def of(a: Matrix, length: int) -> Equation:
        """For a matrix in ``t`` and eps alone that is finite at ``eps = 0``."""
        ring, eps = a.ring, a.ring.eps
        orders = [{j: valuation(value, eps) for j, value in row.items()} for row in a.rows]
        kept = ((i, j, value) for i, j, value in a.entries() if orders[i][j] < length)
        needed = Matrix.from_entries(ring, a.shape, kept)
        sectors = sectors_of_pattern([[j for j, k in row.items() if k == 0] for row in orders])

        @cache
        def reciprocal(powers: tuple[tuple[Factor, int], ...]) -> Polynomial:
            series = laurent(RationalFunction(ring, ring.constant(1), dict(powers)), eps, length)
            return sum((c.num * ring.gens[eps] ** k for k, c in series.items()), ring.constant(0))

        with ctx.workprec(2 * ctx.prec):
            blocks = [_block(needed, sector.masters, length, reciprocal) for sector in sectors]
        return Equation(ring, a.height, length, blocks)

    def on_disc(self, centre: acb, step: acb, pole: Factor | None = None) -> Equation:
        """The same as ``q s dY/ds = P Y`` in ``s = (t - centre)/step``.

        The centre is regular, or a root of ``pole``, which no denominator may hold twice.
        """
        t, offset = acb_poly([centre, step]), acb_poly([0, step])
        blocks = []
        with ctx.workprec(2 * ctx.prec + _EXACT_BITS):
            for masters, denominator, numerators, factors in self.blocks:
                shift = int(pole in factors)
                q = {k: p(t).right_shift(shift) for k, p in denominator.items()}
                shifted = {at: (p(t) * offset).right_shift(shift) for at, p in numerators.items()}
                blocks.append(Block(masters, q, shifted, factors))
        return Equation(self.ring, self.size, self.length, blocks)


def _block(
    a: Matrix,
    masters: Sequence[int],
    length: int,
    reciprocal: Callable[[tuple[tuple[Factor, int], ...]], Polynomial],
) -> Block:
    """``reciprocal`` expands a denominator in eps alone, which thus stays out of ``q``."""
    ring = a.ring
    entries = {(i, j): value for i in masters for j, value in a.rows[i].items()}
    common = least_multiple(value.den for value in entries.values())
    common = {f: k for f, k in common.items() if f.variables}
    q, numerators = ring.expand(common), {}
    for place, value in entries.items():
        cofactor = ring.expand({f: k - value.den.get(f, 0) for f, k in common.items()})
        constant = reciprocal(tuple(item for item in value.den.items() if item[0] not in common))
        numerators[place] = ring.reduce(value.num * cofactor * constant)
    denominators = (c.q for poly in (q, *numerators.values()) for c in poly.coeffs())
    scale = reduce(fmpz.lcm, denominators)
    by_position = {
        Position(i, j, k): p
        for (i, j), poly in numerators.items()
        for k, p in _by_order(ring, poly * scale, length).items()
    }
    return Block(tuple(masters), _by_order(ring, q * scale, length), by_position, frozenset(common))


def _by_order(ring: Ring, poly: Polynomial, length: int) -> dict[int, acb_poly]:
    """The coefficients of the powers of eps, for a polynomial with integer coefficients."""
    parts: dict[tuple[int, ...], fmpq_poly] = defaultdict(fmpq_poly)
    for (n, *others), c in zip(poly.monoms(), poly.coeffs(), strict=True):
        if others[0] < length:
            parts[tuple(others)][n] = fmpq(c)
    found: dict[int, acb_poly] = defaultdict(acb_poly)
    for (k, *roots), part in parts.items():
        term = acb_poly(part.numer().coeffs())
        for power, radicand in zip(roots, ring.field.radicands, strict=True):
            term = term * acb(radicand).sqrt() if power else term
        found[int(k)] += term
    return dict(found)
