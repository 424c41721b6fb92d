"""From the rational basis to canonical form, with periods and their integrals.

Let ``psi`` solve a chain's equation at eps = 0, with the Wronskian ``W``; for a K3 surface, whose
equation is a symmetric square, let ``psi^2`` solve it. Then ``g_1 = h / psi^(n-1)`` and
``g_(k+1) = psi^2 g_k' / (eps W)``. What is left below the first order in eps is nilpotent, and
shifts by integrals remove it, from the lowest order up. See Pögel, Wang and Weinzierl
(arXiv:2207.12893), and Görges, Nega, Tancredi and Wagner (arXiv:2305.14090).
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from canonica_cas.algebra.functions import unused_name, with_functions, with_parameters
from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.radicals import adjoined, embedded, embedded_matrix, radicals_for
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.epsform.periods.basis import Basis, Chain, beyond_the_method, covector_derivative
from canonica_cas.epsform.periods.integration import Integrator
from canonica_cas.epsform.roots.naming import radicand_root
from canonica_cas.equations.dlog_form import SplitLetterError, dlog_form_of
from canonica_cas.equations.one_forms import Radicand, product_of


class Curve(NamedTuple):
    """The equation of ``psi`` and its derivative by variable; ``W = factor sqrt(radicand)``."""

    matrices: tuple[Matrix, ...]
    factor: RationalFunction
    radicand: Radicand


class Period(NamedTuple):
    """A chain, the position of its ``psi`` in the ring, and the Wronskian."""

    chain: Chain
    psi: int
    wronskian: RationalFunction


def rotated(basis: Basis, given: Ring, taken: Collection[str]) -> tuple[Basis, list[Period]]:
    """The basis whose equation is eps times a matrix free of eps, in ``given`` with more names."""
    curves = [_curve(basis, chain) for chain in basis.chains]
    ring, distinct = given, list(dict.fromkeys(curves))
    for radicand in sorted({*basis.radicands, *(c.radicand for c in curves)}, key=_simplest):
        if radicals_for(ring, radicand) is None:
            ring = adjoined(ring, product_of(ring.base, radicand), taken)
    roots = ring
    for curve in distinct:
        ring = _with_period(ring, curve, taken)

    def root(radicand: Radicand) -> RationalFunction:
        return embedded(radicand_root(roots, radicand), ring)

    scales = Matrix.diagonal(ring, list(map(root, basis.radicands)))
    basis = _within(basis, ring).changed(inverse(scales), scales)
    periods = [
        Period(
            chain,
            ring.functions[2 * distinct.index(c)],
            embedded(c.factor, ring) * root(c.radicand),
        )
        for chain, c in zip(basis.chains, curves, strict=True)
    ]
    for period in periods:
        basis = _normalized_chain(basis, period)
    variable = periods[0].chain.variable if periods else 0
    return _shifted(basis, Integrator(ring, len(distinct), variable, taken)), periods


def _simplest(radicand: Radicand) -> tuple[int, list[str]]:
    return sum(f.key[0] for f in radicand), sorted(f.key[2] for f in radicand)


def _within(basis: Basis, ring: Ring) -> Basis:
    t, *matrices = (embedded_matrix(m, ring) for m in (basis.transformation, *basis.matrices))
    return replace(basis, transformation=t, matrices=tuple(matrices))


def _curve(basis: Basis, chain: Chain) -> Curve:
    ring, x, power = basis.ring, chain.variable, len(chain.positions) - 1
    given = basis.period_matrices(chain)
    b, a, *rest = given[x].to_lists()[-1]
    if rest:  # psi'' = a psi' + b psi gives this equation for psi^2
        lowest, linear, a = b, a, rest[0] / 3
        b = (linear - a.derivative(x) + a * a * 2) / 4
        if lowest != b.derivative(x) * 2 - a * b * 4:
            raise beyond_the_method("the equation of its periods is no symmetric square")
    along = Matrix.from_lists(ring, [[0, 1], [b, a]])
    firsts = (Matrix.from_lists(ring, [[m[0, 0] / power, m[0, 1]]]) for m in given)
    matrices = tuple(
        Matrix(ring, [*row.rows, *(row.derivative(x) + row @ along).rows], 2) for row in firsts
    )
    eps = RationalFunction.symbol(ring, ring.eps)
    try:
        form = dlog_form_of([Matrix.diagonal(ring, [m.trace() * eps]) for m in matrices])
    except SplitLetterError:
        form = None
    halves = {f: (m[0, 0] * 2).as_number() for f, m in form.by_letter.items()} if form else {}
    orders = {f: int(k) for f, k in halves.items() if k is not None and k.q == 1}
    if form is None or len(orders) < len(halves):
        raise beyond_the_method("the Wronskian of its periods is no square root")
    factor = RationalFunction.product(ring, {f: k // 2 for f, k in orders.items()})
    return Curve(matrices, factor, Radicand(f for f, k in orders.items() if k % 2))


def _with_period(ring: Ring, curve: Curve, taken: Collection[str]) -> Ring:
    used = {*taken, *ring.names}
    used |= {name[1:] for name in used if name.startswith("d")}
    name = unused_name(lambda k: f"psi{k if k > 1 else ''}", used)
    wide = with_parameters(ring, names := [name, f"d{name}"])
    column = Matrix.from_lists(
        wide, [[RationalFunction.symbol(wide, wide.names.index(n))] for n in names]
    )
    slopes = [embedded_matrix(m, wide) @ column for m in curve.matrices]
    return with_functions(ring, {n: [s[k, 0] for s in slopes] for k, n in enumerate(names)})


def _normalized_chain(basis: Basis, period: Period) -> Basis:
    ring, (at, x) = basis.ring, period.chain
    psi = RationalFunction.symbol(ring, period.psi)
    rows = list(Matrix.identity(ring, basis.size).rows)
    row = Matrix(ring, [{at[0]: psi ** (1 - len(at))}], basis.size)
    for i in at:
        rows[i] = row.rows[0]
        if i != at[-1]:
            row = covector_derivative(row, basis.matrices[x], x) * (psi**2 / period.wronskian)
    back = Matrix(ring, rows, basis.size)
    return basis.changed(inverse(back), back)


def _shifted(basis: Basis, integrator: Integrator) -> Basis:
    """Remove the terms below the first order in eps, each by the integral of an entry."""
    name = basis.ring.regulator
    for _ in range(basis.size**2 * 3):
        order, terms = _lowest_order(basis.matrices)
        if order == 1:
            return basis
        cells = {(i, j) for term in terms for i, j, _ in term.entries()}
        # An entry that is no product of two others is a closed form.
        closed = (
            c
            for c in sorted(cells)
            if not any((c[0], k) in cells and (k, c[1]) in cells for k in range(basis.size))
        )
        cell = min(closed, key=lambda c: sum(len(term[c].num) for term in terms), default=None)
        if cell is None or cell[::-1] in cells:
            break
        integral = integrator.integral([term[cell] for term in terms])
        basis, ring = _within(basis, integrator.ring), integrator.ring
        one, eps = Matrix.identity(ring, basis.size), RationalFunction.symbol(ring, ring.eps)
        shift = Matrix.from_entries(ring, one.shape, [(*cell, integral * eps**order)])
        basis = basis.changed(one + shift, one - shift)
    raise beyond_the_method(
        f"after the rotation by its periods, the terms without {name} are not nilpotent"
    )


def _lowest_order(matrices: Sequence[Matrix]) -> tuple[int, list[Matrix]]:
    """The lowest power of eps, at most 1, in Laurent polynomials, and its coefficients."""
    ring = matrices[0].ring
    eps = RationalFunction.symbol(ring, ring.eps)
    [origin] = eps.inverse().den
    depth = max(a.denominator().get(origin, 0) for a in matrices)
    if any(f.has_regulator and f is not origin for a in matrices for f in a.denominator()) or any(
        value.degree(ring.eps) > 1 for a in matrices for value in a.values()
    ):
        raise beyond_the_method(f"no choice of masters makes it polynomial in {ring.regulator}")
    zero = Matrix.zero(ring, *matrices[0].shape)
    series = [[*(a * eps**depth).coefficients(ring.eps), *[zero] * (depth + 2)] for a in matrices]
    lowest = next((k for k in range(depth + 1) if any(terms[k] for terms in series)), depth + 1)
    return lowest - depth, [terms[lowest] for terms in series]
