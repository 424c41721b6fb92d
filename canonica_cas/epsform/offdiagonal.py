"""Fuchsifying a row of off-diagonal blocks: a rational ``D`` with ``b + e D - D c - dD`` dlog.

Here ``e`` and ``c`` are the dlog forms of the sector and of its subsectors. A pole of order
``k + 1`` in ``b`` goes away with a term of order ``k`` in ``D``. Its coefficient solves a Sylvester
equation in the residues, which is solvable since their eigenvalues are multiples of eps. See
R. Lee, arXiv:1411.0911.

Only the higher poles of ``b`` matter, and they are far shorter than its entries, which stand over
every letter at once. So they are taken out first, column by column, and the rest works on them.

If the masters are divided by square roots, entry ``(i, j)`` stands for ``sqrt(R_i / R_j)`` times
itself, so orders are counted in halves. An entry of ``D`` is then a multiple of the factors that
``R_j`` has alone. At infinity such a multiple may not exist, and then roots do not suffice.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import NamedTuple, TypeAlias

from flint import fmpq

from canonica_cas.algebra.matrix import Matrix, matrix_sum, sum_of_products
from canonica_cas.algebra.place import Place, leading_terms, place_at, poles
from canonica_cas.algebra.polynomial import degree
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import (
    RationalFunction,
    leading_at_infinity,
    least_multiple,
)
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.algebra.substitution import Restriction
from canonica_cas.backends.protocols import Algebra
from canonica_cas.epsform.method import Coupling
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.one_forms import Dlog, OddForm, Radicand, product_of
from canonica_cas.errors import ImpossibleError, Reason, UndecidedError
from canonica_cas.local.sylvester import Sylvester
from canonica_cas.runtime.forks import Parcel
from canonica_cas.runtime.workers import Workers

Pole: TypeAlias = Factor | None
"""A place by its polynomial; None is infinity."""

_PARTS_PER_WORKER = 2
_HIGHEST_DEGREES = 450
_ORDERS_BETWEEN_LOOKS = 50


def fuchsify_offdiagonal(
    coupling: Coupling, point: BasePoint, workers: Workers, algebra: Algebra | None = None
) -> Matrix:
    """``D`` with ``b + e D - D c - dD`` dlog.

    It is unique up to a constant, so its change along each slice is a problem in one variable.
    """
    axes, everything = coupling.ring.axes, range(coupling.shape[1])
    # The stages of a huge row are shared out more evenly, but each has to start the workers anew.
    if workers.are_several and coupling.is_large and not coupling.is_huge and len(axes) > 1:
        calls = [(coupling.part(v, everything), [v], point, Workers(), algebra) for v in axes]
        found = workers.map(_changes, calls)
    else:
        found = [_changes(coupling, axes, point, workers, algebra)]
    for v, b in (pair for _, lines in found for pair in lines.items()):
        coupling.learn(v, point.line(v), b)
    d = _sum_of([change for change, _ in found])
    rows, columns = coupling.top.form.radicands, coupling.lower.form.radicands
    even = d.where(lambda i, j, _: rows[i] == columns[j]).map(_without_constant)
    return even + d.where(lambda i, j, _: rows[i] != columns[j])


def _changes(
    coupling: Coupling,
    variables: Sequence[int],
    point: BasePoint,
    workers: Workers,
    algebra: Algebra | None,
) -> tuple[Matrix, dict[int, Matrix]]:
    """What ``D`` gains along some variables, and ``b`` on the line of each."""
    width, shared = coupling.shape[1], coupling.is_large and workers.are_several
    count = min(_PARTS_PER_WORKER * workers.jobs, width) if shared else 1
    share_out = partial(workers.map, worthwhile=shared)

    def groups(n: int) -> list[range]:
        return [range(k, width, n) for k in range(n)]

    def on_slice(v: int, columns: Container[int] = ()) -> _Slice:
        return _Slice(coupling.part(v, columns) if shared else coupling, point, v, groups(count))

    # Each variable that is fixed leaves less than half of the work.
    parts = [on_slice(v, columns) for v in variables for columns in groups(count >> v or 1)]
    found = share_out(_Slice.higher_poles, [(part, algebra) for part in parts])
    higher: dict[tuple[int, Pole], list[Parcel[Matrix]]] = defaultdict(list)
    lines: dict[int, Matrix] = {}
    for part, (matrices, b) in zip(parts, found, strict=True):
        v = part.variable
        lines[v] = lines[v] + b if v in lines else b
        for pole, matrix in matrices.items():
            higher[v, pole].append(matrix)

    # A term with a pole at one finite place changes the others by simple poles only.
    slices = {v: on_slice(v) for v in variables}
    finite = sorted(((pole, v) for v, pole in higher if pole), reverse=True)
    removed = share_out(_Slice.remove_poles, [(slices[v], f, higher[v, f]) for f, v in finite])
    for removal in removed:
        higher[removal.variable, None] += removal.at_infinity
    calls = [(slices[v], None, higher[v, None]) for v in variables]
    removed += share_out(_Slice.remove_poles, calls)

    sums = [
        [(slices[v], [r.parts[k] for r in removed if r.variable == v]) for v in variables]
        for k in range(count)
    ]
    return matrix_sum(share_out(_columns_of_d, [[some] for some in sums])), lines


def _columns_of_d(parts: Iterable[tuple[_Slice, Sequence[Parcel[Matrix]]]]) -> Matrix:
    """Some columns of ``D``, from their parts at the places of each slice."""
    return _sum_of([on.change(_sum_of([part.opened() for part in some])) for on, some in parts])


def _sum_of(terms: Sequence[Matrix]) -> Matrix:
    """One after another, so that only the poles that two terms share are tried for cancelling."""
    return reduce(Matrix.__add__, sorted(terms, key=Matrix.term_count))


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


class _Removal(NamedTuple):
    """The part of ``D`` at one place, by groups of columns, and its effect on ``b`` at infinity."""

    variable: int
    parts: list[Parcel[Matrix]]
    at_infinity: list[Parcel[Matrix]]


@dataclass(frozen=True, eq=False, repr=False)
class _Slice:
    """The row on the slice where the variables before ``variable`` are fixed."""

    coupling: Coupling
    point: BasePoint
    variable: int
    column_groups: Sequence[Container[int]]

    @property
    def ring(self) -> Ring:
        return self.point.ring

    @property
    def on(self) -> Restriction:
        return self.point.slice(self.variable)

    @property
    def forms(self) -> tuple[DlogForm, DlogForm]:
        return self.coupling.top.form, self.coupling.lower.form

    @cached_property
    def e(self) -> Matrix:
        return self.forms[0].component(self.variable, self.on)

    @cached_property
    def c(self) -> Matrix:
        return self.forms[1].component(self.variable, self.on)

    @cached_property
    def rows(self) -> list[Radicand]:
        return list(map(self._places, self.forms[0].radicands))

    @cached_property
    def columns(self) -> list[Radicand]:
        return list(map(self._places, self.forms[1].radicands))

    def _places(self, radicand: Radicand) -> Radicand:
        return Radicand(
            p for f in radicand for p in self.on.over(f).den if p.degrees[self.variable]
        )

    def higher_poles(self, algebra: Algebra | None) -> tuple[dict[Pole, Parcel[Matrix]], Matrix]:
        """For each place, a matrix that differs from ``b`` by a simple pole at most.

        With them comes ``b`` on the line of this variable, which will give the residues.
        """
        b, found = self.coupling.b(self.variable, self.on, algebra), {}
        for place in (*poles(b, self.variable), None):
            entries = (
                (i, j, value, self._order(place, i, j, value)) for i, j, value in b.entries()
            )
            parts = (
                (i, j, leading_terms(value, self.variable, place, (order - 1) // 2))
                for i, j, value, order in entries
                if order > 2
            )
            if matrix := Matrix.from_entries(self.ring, b.shape, parts):
                found[place.factor if place else None] = Parcel(matrix)
        return found, self.point.line(self.variable).matrix(b)

    def change(self, d: Matrix) -> Matrix:
        """What ``D`` gains along this variable, given a ``d`` that leaves only simple poles."""
        v, (rows, columns) = self.variable, (form.radicands for form in self.forms)

        def last(i: int, j: int) -> int:
            """An entry with a root has no free constant from the root's first variable on."""
            return min((f.variables[0] for f in rows[i] ^ columns[j]), default=self.ring.axes[-1])

        d = d.where(lambda i, j, _: v <= last(i, j))
        return d - self.point.fixing([v]).matrix(d.where(lambda i, j, _: v < last(i, j)))

    def remove_poles(self, pole: Pole, higher: Sequence[Parcel[Matrix]]) -> _Removal:
        """The part of ``D`` that leaves a simple pole at one place, given the ``higher`` ones."""
        zero = Matrix.zero(self.ring, *self.coupling.shape)
        b, terms = matrix_sum([zero, *(part.opened() for part in higher)]), [zero]
        for term in self._terms(b, place_at(pole, self.variable) if pole else None):
            terms.append(term)
            _require_moderate(terms)
        at_infinity = []
        # With a root, the terms of a finite place may grow at infinity.
        for term in terms if pole and any((*self.rows, *self.columns)) else ():
            if growing := term.where(lambda i, j, value: self._order(None, i, j, value) > 4):
                at_infinity.append(Parcel(self._after(growing, zero)))
        d = matrix_sum(terms)
        parts = [Parcel(d.where(lambda _, j, __: j in some)) for some in self.column_groups]  # noqa: B023
        return _Removal(self.variable, parts, at_infinity)

    def _after(self, term: Matrix, rest: Matrix) -> Matrix:
        products = sum_of_products([(self.e, term), (-term, self.c)])
        return matrix_sum([rest, products, -term.derivative(self.variable)])

    def _halves(self, place: Place | None, radicand: Radicand) -> int:
        """Twice the order of the pole of ``sqrt(radicand)``; None stands for infinity."""
        if place is None:
            return sum(f.degrees[self.variable] for f in radicand)
        return -(place.factor in radicand)

    def _order(self, place: Place | None, i: int, j: int, value: RationalFunction) -> int:
        """Twice the order of the pole of ``sqrt(R_i / R_j) value dx``."""
        order = value.den.get(place.factor, 0) if place else value.degree(self.variable) + 2
        return 2 * order + self._halves(place, self.rows[i]) - self._halves(place, self.columns[j])

    def _terms(self, rest: Matrix, place: Place | None) -> Iterator[Matrix]:
        """The terms of ``D`` at one place, each of which lowers the pole of ``rest``."""
        order, sylvester = partial(self._order, place), None
        sides = {self._halves(place, r) % 2 for r in (*self.rows, *self.columns)}
        while rest := rest.where(lambda *entry: order(*entry) > 2):
            top = max(order(*entry) for entry in rest.entries())
            highest = rest.where(lambda *entry: order(*entry) == top)  # noqa: B023
            if sylvester is None:
                e, c = (self._residue(form, place) for form in self.forms)
                sylvester = Sylvester(e, c, self.coupling.blocks, place)
            n = sylvester.solve(fmpq(top - 2, 2), highest.map(partial(self._leading, place)))
            entries = ((i, j, self._term(place, top, i, j, c)) for i, j, c in n.entries())
            yield (term := Matrix.from_entries(self.ring, n.shape, entries))
            if top == 3 or (top == 4 and len(sides) == 1):
                break
            rest = self._after(term, rest)

    def _leading(self, place: Place | None, value: RationalFunction) -> RationalFunction:
        """The coefficient that a term of ``D`` has to cancel."""
        if place is None:
            return leading_at_infinity(value, self.variable)
        return -place.coefficient(value)

    def _term(
        self, place: Place | None, order: int, i: int, j: int, coefficient: RationalFunction
    ) -> RationalFunction:
        """An entry of ``D`` with this leading coefficient, regular at the other finite places."""
        ring, v, alone = self.ring, self.variable, self.columns[j] - self.rows[i]
        power = order - 2 - self._halves(place, self.rows[i]) + self._halves(place, self.columns[j])
        if place is None:
            multiple = product_of(ring, alone)
            if (excess := power // 2 - multiple.degree(v)) < 0:
                raise _second_kind(self.coupling, i, j)
            x = RationalFunction.symbol(ring, v)
            return coefficient / leading_at_infinity(multiple, v) * multiple * x**excess
        if others := alone - {place.factor}:
            over = RationalFunction.product(ring, dict.fromkeys(others, -1))
            coefficient = place.reduce(coefficient * over) * product_of(ring, others)
        return coefficient * RationalFunction.product(ring, {place.factor: -(power // 2)})

    def _residue(self, form: DlogForm, place: Place | None) -> Matrix:
        """The residue at a place of this slice, with the roots that vanish there taken out."""
        ring, v = self.ring, self.variable
        eps, terms = RationalFunction.symbol(ring, ring.eps), [Matrix.zero(ring, *form.shape)]
        for letter, residue in form.only(Dlog).by_letter.items():
            image = self.on.over(letter)
            if weight := image.den.get(place.factor, 0) if place else image.degree(v):
                terms.append(residue * (eps * weight))
        if odd := form.only(OddForm).residues:
            whole = self.e if form is self.forms[0] else self.c
            halves = [self._halves(place, self._places(r)) for r in form.radicands]
            cells = {(i, j) for residue in odd.values() for i, j, _ in residue.entries()}

            def is_simple(i: int, j: int, value: RationalFunction) -> bool:
                order = value.den.get(place.factor, 0) if place else value.degree(v) + 2
                return (i, j) in cells and 2 * order + halves[i] - halves[j] == 2

            terms.append(-whole.where(is_simple).map(partial(self._leading, place)))
        return matrix_sum(terms)


def _second_kind(coupling: Coupling, i: int, j: int) -> ImpossibleError:
    radicand = coupling.top.form.radicands[i] ^ coupling.lower.form.radicands[j]
    curve = f"y^2 = {text(product_of(coupling.ring, radicand))}"
    message = (
        f"the coupling to a subsector holds a differential of the second kind on {curve}, "
        "which no algebraic function removes; it needs elliptic integrals in the transformation"
    )
    return ImpossibleError(Reason("nontrivial-bundle", message, witness={"curve": curve}))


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
