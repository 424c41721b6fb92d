"""Fuchsifying a row of off-diagonal blocks: a rational ``D`` with ``b + e D - D c - dD`` dlog.

Here ``e`` and ``c`` are the dlog forms of the sector and of its subsectors. A pole of order
``k + 1`` in ``b`` goes away with a term of order ``k`` in ``D``. Its coefficient solves a Sylvester
equation in the residues, which is solvable since their eigenvalues are multiples of eps. See
R. Lee, arXiv:1411.0911.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from canonica_cas.algebra.linear import characteristic_polynomial, inverse, polynomial_at
from canonica_cas.algebra.matrix import Matrix, matrix_sum, sum_of_products
from canonica_cas.algebra.place import poles
from canonica_cas.algebra.polynomial import degree, leading_coefficient
from canonica_cas.algebra.rational import RationalFunction, least_multiple
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.backends.protocols import Algebra
from canonica_cas.epsform.method import Coupling
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.errors import Reason, UndecidedError

_HIGHEST_DEGREES = 450
_ORDERS_BETWEEN_LOOKS = 50


def fuchsify_offdiagonal(
    coupling: Coupling, point: BasePoint, algebra: Algebra | None = None
) -> Matrix:
    """``D`` with ``b + e D - D c - dD`` dlog.

    It is unique up to a constant, so its change along each slice is a problem in one variable.
    """
    ring = coupling.ring
    parts = []
    for v in ring.axes:
        d = _Slice(coupling, point, v).fuchsify(coupling.b(v, point.slice(v), algebra))
        parts += [d, -point.fixing([v]).matrix(d)] if v < ring.axes[-1] else [d]
    return matrix_sum(parts).map(_without_constant)


def _without_constant(value: RationalFunction) -> RationalFunction:
    """``value`` minus the constant after which its numerator lacks the denominator's top monomial.

    This fixes the free constant of ``D`` in a way that does not depend on the base point.
    """
    ring = value.ring
    denominator = ring.expand({f: k for f, k in value.den.items() if f.variables})
    top = ring.context.term(
        1, [k * (i in ring.axes) for i, k in enumerate(denominator.monomial(0))]
    )
    numerator, lead = (
        (poly // top).subs(dict.fromkeys(ring.axes, 0)) for poly in (value.num, denominator)
    )
    fixed = {f: k for f, k in value.den.items() if not f.variables}
    return (
        value - RationalFunction.cancelled(ring, numerator, fixed) / RationalFunction(ring, lead)
        if numerator
        else value
    )


class _Slice:
    """The row on the slice where the variables before ``variable`` are fixed."""

    def __init__(self, coupling: Coupling, point: BasePoint, variable: int) -> None:
        self.coupling = coupling
        self.ring = coupling.ring
        self.variable = variable
        self.on = point.slice(variable)
        self._residues: dict[Factor | None, tuple[Matrix, Matrix]] = {}

    def fuchsify(self, b: Matrix) -> Matrix:
        """``D`` for which ``b + e D - D c - dD`` has simple poles only, at infinity too."""
        ring, v = self.ring, self.variable
        x = RationalFunction.symbol(ring, v)
        e, c = (
            part.form.component(v, self.on) for part in (self.coupling.top, self.coupling.lower)
        )
        terms = [Matrix.zero(ring, *b.shape)]

        def after(term: Matrix, rest: Matrix) -> Matrix:
            terms.append(term)
            _require_moderate(terms)
            return matrix_sum([rest, sum_of_products([(e, term), (-term, c)]), -term.derivative(v)])

        # A term with a pole at one place changes the others by simple poles only, so each place
        # works on its own copy of the entries that matter to it.
        for place in poles(b, v):
            rest = b
            while (order := place.order(rest := _higher_poles(rest, place.factor))) > 1:
                n = self._sylvester(place.factor, order - 1, -place.leading(rest, order))
                term = n * RationalFunction.product(ring, {place.factor: 1 - order})
                if order == 2:
                    terms.append(term)
                    break
                rest = after(term, rest)
        rest = b
        while rest := _where(rest, lambda value: value.degree(v) >= 0):
            top = max(value.degree(v) for value in rest.values())
            leading = rest.map(partial(self._at_infinity, top))
            rest = after(self._sylvester(None, top + 1, leading) * x ** (top + 1), rest)
        return matrix_sum(terms)

    def _at_infinity(self, top: int, value: RationalFunction) -> RationalFunction:
        """The coefficient of ``x^top`` in a function that grows no faster."""
        ring, v = self.ring, self.variable
        if value.degree(v) < top:
            return RationalFunction.number(ring, 0)
        lead = RationalFunction(ring, leading_coefficient(value.num, v))
        for factor, power in value.den.items():
            lead *= RationalFunction(ring, leading_coefficient(factor.poly, v)) ** -power
        return lead

    def _residue(self, form: DlogForm, place: Factor | None) -> Matrix:
        """The residue of a form at a place of this slice; None stands for infinity."""
        eps = RationalFunction.symbol(self.ring, self.ring.eps)
        terms = []
        for letter, residue in form.by_letter.items():
            image = self.on.over(letter)
            if weight := image.den.get(place, 0) if place else image.degree(self.variable):
                terms.append(residue * (eps * weight))
        return matrix_sum(terms) if terms else Matrix.zero(self.ring, *form.shape)

    def _sylvester(self, place: Factor | None, k: int, right: Matrix) -> Matrix:
        """``N`` with ``k N + E N - N C = right``, block by block from the right."""
        if place not in self._residues:
            top, lower = self.coupling.top.form, self.coupling.lower.form
            self._residues[place] = (
                self._residue(top, place),
                self._residue(lower, place).transpose(),
            )
        ring, rows = self.ring, range(right.height)
        e, c_columns = self._residues[place]
        e += Matrix.identity(ring, right.height) * k
        n = Matrix(ring, [{} for _ in rows], right.width)
        for block in reversed(self.coupling.blocks):
            c = Matrix(ring, [c_columns.rows[j] for j in block], right.width).transpose()
            if side := right.submatrix(rows, block) + n @ c:
                solved = _apply(_sylvester_inverse(e, c.submatrix(block, range(len(block)))), side)
                for i, j, value in solved.entries():
                    n.rows[i][block[j]] = value
        return n


def _require_moderate(terms: Sequence[Matrix]) -> None:
    """The sum has about as many terms as its orders times its degree in eps, and long numbers."""
    if len(terms) % _ORDERS_BETWEEN_LOOKS == 0:
        eps, values = terms[0].ring.eps, [value for term in terms for value in term.values()]
        denominator = least_multiple(value.den for value in values)
        height = max(degree(value.num, eps) for value in values)
        height += sum(k * f.degrees[eps] for f, k in denominator.items())
        if min(len(terms), height) >= _HIGHEST_DEGREES:
            message = (
                f"an entry of T would have degrees above {_HIGHEST_DEGREES} in a variable and in "
                f"{terms[0].ring.regulator} at once, which is hundreds of megabytes of text; a "
                "pole or a growth of such order calls for other masters"
            )
            raise UndecidedError(Reason("exponent-too-large", message))


def _higher_poles(matrix: Matrix, factor: Factor) -> Matrix:
    return _where(matrix, lambda value: value.den.get(factor, 0) > 1)


def _where(matrix: Matrix, keep: Callable[[RationalFunction], bool]) -> Matrix:
    return Matrix.from_entries(
        matrix.ring, matrix.shape, (e for e in matrix.entries() if keep(e[2]))
    )


@lru_cache(maxsize=4096)
def _sylvester_inverse(e: Matrix, c: Matrix) -> list[tuple[Matrix, Matrix]]:
    """Pairs ``(P, Q)`` for which ``N = sum P R Q`` solves ``E N - N C = R``.

    With ``p(C) = 0``, ``p(E) N = sum_k q_k(E) R C^k``, where ``q_k`` is the quotient of ``p`` by
    ``t^(k+1)``.
    """
    p = characteristic_polynomial(c)
    over = inverse(polynomial_at(p, e))
    pairs, power = [], Matrix.identity(c.ring, c.height)
    for k in range(c.height):
        pairs.append((over @ polynomial_at(p[k + 1 :], e), power))
        if not (power := power @ c):
            break
    return pairs


def _apply(pairs: Sequence[tuple[Matrix, Matrix]], right: Matrix) -> Matrix:
    return sum_of_products([(p, right @ q) for p, q in pairs])
