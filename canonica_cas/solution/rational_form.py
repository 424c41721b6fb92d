"""A canonical form with square roots as a rational system, by dividing each master by its root.

With ``h = g/r``, every entry of the equation is rational, and ``-dlog(r^2)/2`` joins the diagonal.
A master occurs once for each product of roots that it needs; in most results that is one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

from flint import fmpq

from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.radicals import Radicals, matrix_parts, parts_of, radicand_of
from canonica_cas.algebra.rational import RationalFunction, total, varying_factors
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.errors import InputError
from canonica_cas.solution.frame import singular_factors
from canonica_cas.solution.iterated.laurent import valuation
from canonica_cas.solution.iterated.scales import Limit, leading


class Quotient(NamedTuple):
    """A master divided by a product of roots."""

    master: int
    roots: Radicals


class FormTerm(NamedTuple):
    """``eps residue sum_v components[v] dx_v``. Before the division it held these ``roots``."""

    components: tuple[RationalFunction, ...]
    residue: Matrix
    roots: Radicals
    squared: Radicals
    """The roots that the division has squared, whose radicands are part of the components."""


class OnCurve(NamedTuple):
    """``dh/dt = equation h`` for ``h = g/unit``, where each root is ``t^power`` times its unit.

    ``shift`` turns rows that act on ``g/root`` into rows that act on ``h``, and ``slopes`` has
    the logarithmic derivatives of the units.
    """

    equation: Matrix
    shift: Matrix
    powers: dict[int, int]
    slopes: dict[int, RationalFunction]


@dataclass(frozen=True)
class RationalForm:
    """``transformation`` gives ``f`` in the ``quotients``; ``letters`` has all singular factors."""

    ring: Ring
    quotients: list[Quotient]
    terms: list[FormTerm]
    radicands: dict[int, RationalFunction]
    letters: list[Factor]
    transformation: Matrix

    @staticmethod
    def of(form: DlogForm, t: Matrix) -> RationalForm:
        ring, zero = form.ring.base, RationalFunction.number(form.ring.base, 0)
        radicands = {k: radicand_of(form.ring, Radicals({k})) for k in form.ring.radicands}

        def square(roots: Iterable[int]) -> RationalFunction:
            return prod((radicands[k] for k in roots), start=zero + 1)

        parts = []
        for w, residue in form.residues.items():
            split = [parts_of(c) if c else {} for c in w.components]
            for s in dict.fromkeys(s for component in split for s in component):
                for q, m in matrix_parts(residue).items():
                    parts.append(([c.get(s, zero) * square(s & q) for c in split], m, s ^ q))
        columns = matrix_parts(t)
        seeds = [Quotient(j, s) for s, m in columns.items() for _, j, _ in m.entries()]
        quotients = _closure(seeds, [(m, s) for _, m, s in parts])
        index, size, terms = {q: n for n, q in enumerate(quotients)}, len(quotients), []
        by_master = [[q.roots for q in quotients if q.master == j] for j in range(t.width)]
        for components, residue, s in parts:
            entries = defaultdict(list)
            for i, j, value in residue.entries():
                for q in by_master[j]:
                    entries[s & q].append((index[Quotient(i, s ^ q)], index[Quotient(j, q)], value))
            for squared, some in entries.items():
                matrix = Matrix.from_entries(ring, (size, size), some)
                weights = tuple(c * square(squared) for c in components)
                terms.append(FormTerm(weights, matrix, s, squared))
        cells = (
            (i, index[Quotient(j, s)], value * square(s))
            for s, m in columns.items()
            for i, j, value in m.entries()
        )
        rational = Matrix.from_entries(ring, (t.height, size), cells)
        return RationalForm(ring, quotients, terms, radicands, singular_factors(form), rational)

    @property
    def size(self) -> int:
        return len(self.quotients)

    def position(self, master: int) -> int:
        """The first quotient of a master."""
        return next(n for n, q in enumerate(self.quotients) if q.master == master)

    def component(self, variable: int) -> Matrix:
        """The coefficient of ``eps dx``, without the roots' own derivatives."""
        terms = (x.residue * x.components[variable] for x in self.terms if x.components[variable])
        return matrix_sum([Matrix.zero(self.ring, self.size, self.size), *terms])

    def in_limit(self, limit: Limit) -> RationalForm:
        """The system in the other variables, with each radicand replaced by its leading term."""
        roots = {k: leading(value, limit) for k, value in self.radicands.items()}
        gone, zero = {x.variable for x in limit}, RationalFunction.number(self.ring, 0)

        def finite_part(value: RationalFunction, term: FormTerm) -> RationalFunction:
            scale, lead = leading(value, limit)
            signs = [(roots[k][0], -1 if k in term.squared else 1) for k in term.roots]
            twice = [2 * n + sum(s[v] * sign for s, sign in signs) for v, n in enumerate(scale)]
            if twice < [0] * len(twice):
                raise InputError("a one-form is not logarithmic at the base: move the base")
            return zero if any(twice) else lead

        def restricted(term: FormTerm) -> FormTerm:
            kept = (c if v not in gone else zero for v, c in enumerate(term.components))
            return term._replace(components=tuple(c and finite_part(c, term) for c in kept))

        radicands = {k: lead for k, (_, lead) in roots.items()}
        found = replace(self, terms=list(map(restricted, self.terms)), radicands=radicands)
        poles = (f for v in self.ring.axes for f in found.component(v).denominator() if f.variables)
        zeros = (f for value in radicands.values() for f in varying_factors(value))
        return replace(found, letters=sorted({*poles, *zeros}))

    def ramifies(self, along: Substitution, t: int) -> bool:
        """Whether a root branches at ``t = 0`` on a curve, so that ``t^2`` must replace ``t``."""
        return any(valuation(along(value), t) % 2 for value in self.radicands.values())

    def on_curve(self, along: Substitution, t: int) -> OnCurve:
        """The equation in the variable ``t`` of a curve on which no root branches at ``t = 0``."""
        ring, size = along.target, self.size
        eps, symbol = RationalFunction.symbol(ring, ring.eps), RationalFunction.symbol(ring, t)
        speeds = [along.images[v].derivative(t) for v in self.ring.axes]
        terms = [Matrix.zero(ring, size, size)]
        for components, residue, _, _ in self.terms:
            pairs = zip(components, speeds, strict=True)
            if weight := total(ring, (along(c) * speed for c, speed in pairs if c and speed)):
                terms.append(along.matrix(residue) * (weight * eps))
        squares = {k: along(value) for k, value in self.radicands.items()}
        powers = {k: valuation(value, t) // 2 for k, value in squares.items()}
        units = {k: value * symbol ** (-2 * powers[k]) for k, value in squares.items()}
        slopes = {k: unit.derivative(t) / unit * fmpq(1, 2) for k, unit in units.items()}
        orders = [sum(powers[k] for k in q.roots) for q in self.quotients]
        shift = Matrix.diagonal(ring, [symbol**-n for n in orders])
        equation = matrix_sum(terms)
        if any(orders):
            equation = Matrix.diagonal(ring, [symbol**n for n in orders]) @ equation @ shift
        twists = [total(ring, (slopes[k] for k in q.roots)) for q in self.quotients]
        return OnCurve(equation - Matrix.diagonal(ring, twists), shift, powers, slopes)


def _closure(seeds: Sequence[Quotient], parts: Sequence[tuple[Matrix, Radicals]]) -> list[Quotient]:
    """The seeds, and every quotient that shares an equation with one of them."""
    links = defaultdict(set)
    for matrix, roots in parts:
        for i, j, _ in matrix.entries():
            links[i].add((j, roots))
            links[j].add((i, roots))
    found, pending = set(seeds), list(set(seeds))
    while pending:
        master, roots = pending.pop()
        new = {Quotient(j, roots ^ s) for j, s in links[master]} - found
        found |= new
        pending += new
    return sorted(found, key=lambda q: (q.master, sorted(q.roots)))
