"""The rational basis from which the periods rotate a system into canonical form.

An elliptic or K3 sector has one first integral ``h``, which at eps = 0 is a period of the
holomorphic form. Its chain is ``h, h'/eps`` or ``h, h'/eps, h''/eps^2``, with derivatives by one
variable. Every other master of the system, in any sector, is a middle master ``m``: it is divided
by its root, and its derivative holds ``h`` but no derivative of ``h``. So

    m' = eps (M m + f h),    h^(n)/eps^n = (the chain) + e m.

If a canonical form exists, ``M`` is free of eps and ``e`` and ``f`` are polynomials in ``1/eps`` of
degree below ``n``, once the middle masters are mixed by a matrix that depends on eps alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from canonica_cas.algebra.linear import gauge_transform
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.slices import BasePoint, generic_points
from canonica_cas.algebra.substitution import Substitution, restriction
from canonica_cas.equations.one_forms import Radicand
from canonica_cas.errors import Reason, UndecidedError


def beyond_the_method(cause: str, **witness: Any) -> UndecidedError:
    return UndecidedError(Reason("beyond-periods", cause, witness=witness))


class Chain(NamedTuple):
    """The positions of ``h, h'/eps, ...`` in a basis, and the variable of those derivatives."""

    positions: tuple[int, ...]
    variable: int


@dataclass(frozen=True)
class Basis:
    """``f = T u`` for some ``masters`` of the input, and the ``matrices`` of ``u``'s equation."""

    masters: tuple[int, ...]
    transformation: Matrix
    matrices: tuple[Matrix, ...]
    radicands: tuple[Radicand, ...]
    chains: tuple[Chain, ...] = ()

    @property
    def ring(self) -> Ring:
        return self.transformation.ring

    @property
    def size(self) -> int:
        return len(self.masters)

    @property
    def middle(self) -> list[int]:
        in_chains = {i for chain in self.chains for i in chain.positions}
        return [i for i in range(self.size) if i not in in_chains]

    def changed(self, s: Matrix, s_inverse: Matrix) -> Basis:
        """The basis ``u'`` with ``u = S u'``."""
        matrices = (gauge_transform(a, s, v, s_inverse) for v, a in enumerate(self.matrices))
        return replace(self, transformation=self.transformation @ s, matrices=tuple(matrices))

    def restricted(self, positions: list[int]) -> Basis:
        """The part at some positions, which depend on no others."""
        chains = (c for c in self.chains if c.positions[0] in positions)
        return Basis(
            tuple(self.masters[i] for i in positions),
            self.transformation.submatrix(positions, positions),
            tuple(a.submatrix(positions, positions) for a in self.matrices),
            tuple(self.radicands[i] for i in positions),
            tuple(Chain(tuple(map(positions.index, c.positions)), c.variable) for c in chains),
        )

    def merged(self, grown: Basis, positions: list[int]) -> Basis:
        """With the further masters of ``grown``, which begins with the part at some positions."""
        count = grown.size - len(positions)
        new = range(self.size, size := self.size + count)
        at, old = [*positions, *new], range(self.size)

        def joined(whole: Matrix, part: Matrix) -> Matrix:
            rows = part.submatrix(range(len(positions), grown.size), range(grown.size))
            return whole.placed((size, size), old, old) + rows.placed((size, size), new, at)

        chains = (Chain(tuple(at[i] for i in c.positions), c.variable) for c in grown.chains)
        return Basis(
            (*self.masters, *grown.masters[-count:]),
            joined(self.transformation, grown.transformation),
            tuple(map(joined, self.matrices, grown.matrices)),
            (*self.radicands, *grown.radicands[-count:]),
            tuple(dict.fromkeys([*self.chains, *chains])),
        )

    def in_order_of(self, ring: Ring) -> Basis:
        """The same basis in a ring that has the variables in another order."""
        if ring is self.ring:
            return self
        move, names = Substitution(self.ring, ring), self.ring.variables
        return Basis(
            self.masters,
            move.matrix(self.transformation),
            permuted(self.matrices, ring),
            tuple(Radicand(g for f in r for g in move.over(f).den) for r in self.radicands),
            tuple(c._replace(variable=ring.names.index(names[c.variable])) for c in self.chains),
        )

    def period_matrices(self, chain: Chain) -> list[Matrix]:
        """The equation of ``h, h', ...`` at eps = 0 without the other masters, by variable."""
        ring, at = self.ring, chain.positions
        eps, zero = RationalFunction.symbol(ring, ring.eps), restriction(ring, {ring.eps: 0})
        blocks = (a.submatrix(at, at).weighted(lambda i, j: eps ** (i - j)) for a in self.matrices)
        try:
            return list(map(zero.matrix, blocks))
        except ZeroDivisionError:
            cause = f"the first integral's equation has a pole at {ring.regulator} = 0"
            raise beyond_the_method(cause) from None


def permuted(matrices: Sequence[Matrix], ring: Ring) -> tuple[Matrix, ...]:
    """A matrix for each variable, in a ring that has those in another order."""
    if (old := matrices[0].ring) is ring:
        return tuple(matrices)
    move = Substitution(old, ring)
    return tuple(move.matrix(matrices[old.names.index(name)]) for name in ring.variables)


def base_point(matrices: Sequence[Matrix], seed: int) -> BasePoint:
    return next(
        generic_points(matrices[0].ring, {f for a in matrices for f in a.denominator()}, seed)
    )


def covector_derivative(rows: Matrix, a: Matrix, variable: int) -> Matrix:
    """The rows that give ``(rows u)' / eps``, where ``u' = a u``."""
    over_eps = RationalFunction.symbol(a.ring, a.ring.eps).inverse()
    return (rows.derivative(variable) + rows @ a) * over_eps
