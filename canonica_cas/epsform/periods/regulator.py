"""The matrix ``C(eps)`` that mixes the middle masters so that their equations are polynomial.

First ``M`` is made free of eps, as for a dlog form. The rest of ``C`` commutes with ``M``, and must
make each chain's ``e C`` a polynomial in ``1/eps``. That is linear in ``C`` and in the coefficients
of the polynomial, and the same holds for ``f`` in the dual system.

A factor ``1 + c/eps`` in a subsector keeps that shape, but costs a function with logarithms. The
terms in ``1/eps`` will be integrated against a period. So, where that is possible, they must have
no residue against any period that is single-valued near a point. Where ``e`` has such terms with
good reason, it has a pole of higher order, whose coefficient is free of eps and fixes the factor.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.functions import over_constants
from canonica_cas.algebra.linear import inverse, kernel
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum
from canonica_cas.algebra.modular import is_invertible
from canonica_cas.algebra.place import Place, poles
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.slices import BasePoint, regulator_values
from canonica_cas.algebra.substitution import Restriction
from canonica_cas.epsform.factorize.intertwiners import factor_regulator, intertwiners
from canonica_cas.epsform.periods.basis import Basis, Chain, base_point, beyond_the_method
from canonica_cas.epsform.periods.covectors import DENOMINATOR, DualBundle
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.odd_forms import twists
from canonica_cas.equations.one_forms import Differential, OneForm, Radicand, product_of
from canonica_cas.local.lattices import Lattice, at_infinity
from canonica_cas.local.triangular import TriangularLattice

_REGULATOR_TRIES = 3
_COMBINATION_TRIES = 6


def polynomial_in_regulator(basis: Basis, seed: int) -> Basis:
    """The basis with its middle masters mixed by ``C(eps)``."""
    ring, middle = basis.ring, basis.middle
    factors = {f for a in basis.matrices for f in a.denominator()}
    point = base_point(basis.matrices, seed)
    failure = beyond_the_method(f"no choice of masters makes it polynomial in {ring.regulator}")
    if any(f.variables and f.has_regulator for f in factors):
        raise failure
    if not middle:
        return basis
    settled = {(i, j) for i in middle for j in middle}
    factored = factor_regulator(_form(basis, point, settled).submatrix(middle, middle))
    if factored is None:
        raise failure
    one = Matrix.identity(ring, basis.size)
    c = one + (factored[0] - one.submatrix(middle, middle)).placed(one.shape, middle, middle)
    basis = basis.changed(c, inverse(c))
    settled |= {(i, j) for chain in basis.chains for i in chain.positions for j in chain.positions}
    for chain in basis.chains:
        for dual in False, True:
            commutant = list(intertwiners(*[_form(basis, point, settled)] * 2).values())
            if (z := _Coupling(basis, chain, point, dual).mixing(commutant)) is None:
                raise failure
            basis = basis.changed(*(z, inverse(z))[:: -1 if dual else 1])
            settled |= {(j, i) if dual else (i, j) for i in chain.positions for j in middle}
    return basis


def _in_monomials(matrix: Matrix, variable: int) -> tuple[list[RationalFunction], list[Matrix]]:
    """Independent functions ``w_k`` and matrices ``A_k`` free of ``x`` that sum to the matrix."""
    ring, entries = matrix.ring, list(matrix.entries())
    if not entries:
        return [], []
    terms, over = over_constants([value for _, _, value in entries], [variable])
    monomials = sorted({m for some in terms for m in some})
    cells = [(i, j, some) for (i, j, _), some in zip(entries, terms, strict=True)]
    parts = (((i, j, some[m]) for i, j, some in cells if m in some) for m in monomials)
    x = RationalFunction.symbol(ring, variable)
    return (
        [x ** m[variable] * over for m in monomials],
        [Matrix.from_entries(ring, matrix.shape, part) for part in parts],
    )


def _form(basis: Basis, point: BasePoint, cells: set[tuple[int, int]]) -> DlogForm:
    """Some entries of the equation on the lines through a point, as a form with residues."""
    ring, twist = basis.ring, twists(basis.ring, basis.radicands)
    zero, eps = RationalFunction.number(ring, 0), RationalFunction.symbol(ring, ring.eps)
    terms: list[tuple[OneForm, Matrix]] = list(twist.residues.items())
    for v, a in enumerate(basis.matrices):
        on = point.line(v)
        line = on.matrix(a.where(lambda i, j, _: (i, j) in cells)) - twist.component(v, on)
        for w, residue in zip(*_in_monomials(line * eps.inverse(), v), strict=True):
            terms.append((Differential(tuple(w if u == v else zero for u in ring.axes)), residue))
    return DlogForm.of(ring, twist.shape, terms)


class _Coupling:
    """The row ``e`` of one chain on a line, or the row ``-f`` of the dual system.

    ``coefficients`` has a row for each of the ``functions`` and then some that must be free of
    eps, and a column for each master.
    """

    def __init__(self, basis: Basis, chain: Chain, point: BasePoint, dual: bool) -> None:
        self.ring, self.basis, self.chain, self.dual = basis.ring, basis, chain, dual
        self.on, self.order = point.line(chain.variable), len(chain.positions)
        a, row = self.on.matrix(basis.matrices[chain.variable]), chain.positions[-1]
        if dual:
            a, row = a.transpose(), chain.positions[0]
        self.over_eps = RationalFunction.symbol(self.ring, self.ring.eps).inverse()
        e = a.submatrix([row], range(basis.size)).where(lambda _, j, __: j not in chain.positions)
        self.functions, parts = _in_monomials(e * self.over_eps, chain.variable)
        rows = [part.rows[0] for part in parts]
        rows += self._polar_parts(-a if dual else a) if rows else ()
        self.coefficients = Matrix(self.ring, rows, basis.size)

    def _polar_parts(self, a: Matrix) -> Iterator[Row]:
        """Rows that must be free of eps: the poles that the basis of derivatives has brought.

        A section of the bundle of ``a`` holds a middle master together with a rational multiple of
        a member of the chain. The rows are that multiple, modulo the sections in the chain alone.
        """
        ring, basis, v = self.ring, self.basis, self.chain.variable
        bundle = DualBundle(-a.transpose(), v)
        column = self.chain.positions[self.order - 2 if self.dual else 1]
        for radicand in dict.fromkeys(basis.radicands[j] for j in basis.middle):
            middle = [j for j in basis.middle if basis.radicands[j] == radicand]
            places = Radicand(p for f in radicand for p in self.on.over(f).den if p.degrees[v])
            sections = bundle.bounded(bundle.root_of(places))[1]
            if not self.dual:
                sections *= product_of(ring, places)
            parts = _in_monomials(sections.submatrix(range(sections.height), [column]), v)[1]
            vectors = (
                {j: row[j] for j in middle if j in row}
                | {basis.size + k: part[i, 0] for k, part in enumerate(parts) if part.rows[i]}
                for i, row in enumerate(sections.rows)
            )
            reduced = Echelon(vectors).basis()
            for k in range(basis.size, basis.size + len(parts)):
                yield {j: reduced[j][k] for j in middle if k in reduced.get(j, ())}

    def mixing(self, commutant: Sequence[Matrix]) -> Matrix | None:
        """``Z`` in the commutant, and 1 on the chain, for which ``e Z`` is polynomial.

        For the dual system the answer is ``Z`` transposed, which is the inverse of the change.
        """
        if not self.functions:
            return Matrix.identity(self.ring, self.basis.size)
        commutant = [z.transpose() if self.dual else z for z in commutant]
        conditions = list(self._without_residues())
        for lowest in range(1, self.order + 1):
            wanted = [row for power, row in conditions if power >= lowest]
            for at in islice(self._regular_values(commutant), _REGULATOR_TRIES):
                if (z := self._solved(commutant, wanted, at)) is not None:
                    return z.transpose() if self.dual else z
        return None

    def _regular_values(self, commutant: Sequence[Matrix]) -> Iterator[Restriction]:
        factors = {f for m in (self.coefficients, *commutant) for f in m.denominator()}
        values = regulator_values(self.ring)
        return (at for at in values if all(at.polynomial(f.poly) for f in factors))

    def _unknown(self, power: int, function: int, master: int) -> int:
        """The number of a coefficient of ``eps^-power`` in ``e Z``. The last are left zero."""
        return ((power - 1) * self.basis.size + master) * len(self.functions) + function

    def _solved(
        self, commutant: Sequence[Matrix], conditions: Sequence[Row], at: Restriction
    ) -> Matrix | None:
        """``Z = 1 + sum z_k Z_k``, which may be taken to be 1 at one value of eps."""
        ring, e, start = self.ring, self.coefficients, len(commutant)
        last = start + self._unknown(self.order, 0, 0)
        equations: dict[tuple[int, int, int], Row] = {}
        for k, z in enumerate(commutant):
            for i, j, value in (e @ z).entries():
                equations.setdefault((0, i, j), {})[k] = value
            for i, j, value in z.entries():
                if i in self.chain.positions or j in self.chain.positions:
                    equations.setdefault((1, i, j), {})[k] = value
        for i, j, value in (e - at.matrix(e)).entries():
            equations.setdefault((0, i, j), {})[last] = value
        for power in range(1, self.order):
            weight = at(self.over_eps**power) - self.over_eps**power
            for i in range(len(self.functions)):
                for j in self.basis.middle:
                    row = equations.setdefault((0, i, j), {})
                    row[start + self._unknown(power, i, j)] = weight
        rows = Echelon(sorted(equations.values(), key=len)).basis()
        constant = [{start + k: c for k, c in row.items()} for row in conditions]
        constant += (r for p, row in rows.items() if p >= start for r in _by_powers_of_eps(row))
        if (solution := kernel(ring, constant, last + 1).get(last)) is None:
            return None
        chance, one = random.Random(0), Matrix.identity(ring, self.basis.size)
        free = [k for k in range(start) if k not in rows]
        for reach in range(_COMBINATION_TRIES):
            given = {k: RationalFunction.number(ring, chance.randint(0, reach**3)) for k in free}
            given |= solution
            column = Matrix(ring, [given], last + 1).transpose()
            fixed = [p for p in rows if p < start]
            values = Matrix(ring, [rows[p] for p in fixed], last + 1) @ column
            given |= {p: -values[n, 0] for n, p in enumerate(fixed)}
            z = matrix_sum([one, *(z * given[k] for k, z in enumerate(commutant))])
            if is_invertible(z):
                return z
        return None

    def _without_residues(self) -> Iterator[tuple[int, Row]]:
        """For each power of ``1/eps``, the equations that leave its coefficient no residue."""
        middle, radicands = self.basis.middle, self.basis.radicands
        for radicand in dict.fromkeys(radicands[j] for j in middle):
            residues = list(self._residues(radicand))
            for j in (j for j in middle if radicands[j] == radicand):
                for power in range(1, self.order):
                    for row in residues:
                        yield power, {self._unknown(power, k, j): c for k, c in row.items()}

    def _residues(self, radicand: Radicand) -> Iterable[Row]:
        """Rows that vanish on the sums of ``functions`` for which the chain has no new logarithm.

        The sum, over the root, is the source in the chain's equation at eps = 0.
        """
        ring, v, n, count = self.ring, self.chain.variable, self.order, len(self.functions)
        shape, chain, sources = (n + count, n + count), range(n), range(n, n + count)
        b = self.on.matrix(self.basis.period_matrices(self.chain)[v])
        twist = twists(ring, [radicand] * count).component(v, self.on)
        if self.dual:
            b, twist = -b.transpose(), -twist
        row = Matrix.from_lists(ring, [self.functions])
        a = b.placed(shape, chain, chain) + twist.placed(shape, sources, sources)
        a += row.placed(shape, [0 if self.dual else n - 1], sources)
        local: list[tuple[Lattice, Place]] = [(TriangularLattice(a, v), p) for p in poles(a, v)]
        found = Echelon()
        for lattice, place in [*local, at_infinity(a, v, TriangularLattice)]:
            lattice.normalize(place, DENOMINATOR)
            residue = place.leading(lattice.a, 1)
            own = residue.submatrix(chain, chain) - Matrix.identity(ring, n) * residue[n, n]
            left = kernel(ring, filter(None, own.transpose().rows), n, place).values()
            classes = Matrix(ring, list(left), n) @ residue.submatrix(chain, sources)
            for part in classes.map(place.reduce).coefficients(v):
                for equation in part.rows:
                    found.insert(equation)
        return found.basis().values()


def _by_powers_of_eps(row: Row) -> list[Row]:
    """The equations for constant unknowns that one equation with eps amounts to."""
    values = list(row.values())
    terms = over_constants(values, [values[0].ring.eps])[0]
    pairs = list(zip(row, terms, strict=True))
    return [{k: some[m] for k, some in pairs if m in some} for m in set().union(*terms)]
