"""A change of variables ``x = phi(u)``, and the places in ``x`` over which ``u`` is singular.

A function of ``u`` is algebraic in ``x``, and resultants give its minimal polynomial. On some
sheet it vanishes where the constant coefficient does, and is infinite where the leading one does.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cache, cached_property

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.radicals import embedded
from canonica_cas.algebra.rational import RationalFunction, total, varying_factors
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.errors import InputError
from canonica_cas.results.report import Report
from canonica_cas.solution.frame import singular_factors


def replaced_variables(report: Report) -> list[str]:
    """The input's variables that the result no longer has."""
    pairs = report.substitutions.items()
    return [old for old, new in pairs if old not in report.ring.names and varying_factors(new)]


class Covering:
    """``images`` gives the variables of ``source``, the input's, as functions in ``ring``.

    A result does not list the variables that it has kept. They are those that complete the
    replaced ones to coordinates: first the ``mentioned``, and last those that have ``inverses``.
    """

    def __init__(self, report: Report, inverses: dict[str, str], mentioned: Collection[str]):
        self.ring, self.inverses = (ring := report.ring.base), inverses
        own = {x: RationalFunction.symbol(ring, v) for v, x in enumerate(ring.variables)}
        replaced = {x: embedded(value, ring) for x, value in report.substitutions.items()}
        functions, span = {**own, **replaced}, Echelon()

        def rank(name: str) -> tuple[bool, ...]:
            is_new = name in inverses and name not in replaced
            return is_new, name not in mentioned, name not in replaced

        chosen = [x for x in sorted(functions, key=rank) if span.insert(_gradient(functions[x]))]
        chosen.sort(key=lambda x: min(_gradient(functions[x])))
        self.images = {x: functions[x] for x in chosen}
        self.source = Ring.of(chosen, ring.regulator, ring.parameters, ring.field)
        self.pulled_back = Substitution(self.source, ring, self.images)
        self.letters = singular_factors(report.gauge.form)
        self.minimal_polynomial = cache(self._minimal_polynomial)

    @cached_property
    def jacobian(self) -> list[list[RationalFunction]]:
        return [[x.derivative(v) for v in self.ring.axes] for x in self.images.values()]

    @property
    def of_variables(self) -> list[list[RationalFunction]]:
        """The minimal polynomial of each ``u``."""
        symbols = (RationalFunction.symbol(self.ring, v) for v in self.ring.axes)
        return list(map(self.minimal_polynomial, symbols))

    @cached_property
    def singularities(self) -> list[Factor]:
        """The images of the letters and of the branch points, and where a ``u`` is infinite."""
        poles = [f for x in self.images.values() for f in x.den if f.variables]
        found = self.images_of(
            [*self.letters, *varying_factors(_determinant(self.jacobian)), *poles]
        )
        for polynomial in self.of_variables:
            found += varying_factors(polynomial[-1])
        return sorted(set(found))

    @property
    def preimages(self) -> list[RationalFunction]:
        """Functions of ``u`` whose zeros and poles lie over the singularities, or over infinity."""
        poles = (RationalFunction.product(self.ring, x.den) for x in self.images.values())
        return [*poles, *(self.pulled_back.polynomial(f.poly) for f in self.singularities)]

    def own(self, factor: Factor) -> list[Factor]:
        """Factors of this ring that vanish where one over a larger field does."""
        norm = factor.ring.norm(factor.poly)[0].project_to_context(self.ring.context)
        return list(varying_factors(RationalFunction(self.ring, norm)))

    def images_of(self, factors: Iterable[Factor]) -> list[Factor]:
        """Where one of them vanishes, on some sheet."""
        norms = (self.minimal_polynomial(RationalFunction(self.ring, f.poly))[0] for f in factors)
        return sorted({f for norm in norms for f in varying_factors(norm)})

    def _minimal_polynomial(self, function: RationalFunction) -> list[RationalFunction]:
        """The coefficients, from the constant one up, as polynomials in ``source``."""
        ring, values = self.ring, [function, *self.images.values()]
        names = [f"value {k}" for k in range(len(values))]
        graph = Ring.of([*ring.variables, *names], ring.regulator, ring.parameters, ring.field)
        embed = Substitution(ring, graph)
        back = Substitution(graph, ring, dict(zip(names, values, strict=True)))

        def relation(value: RationalFunction) -> Factor:
            """The factor that vanishes on the graph; the others are spurious."""
            for factor in varying_factors(RationalFunction(graph, value.num)):
                if not back.polynomial(factor.poly):
                    return factor
            raise InputError(f"the change cannot be inverted: name {', '.join(ring.variables)}")

        symbols = (RationalFunction.symbol(graph, ring.eps + k) for k in range(len(values)))
        left = [relation(symbol - embed(x)) for symbol, x in zip(symbols, values, strict=True)]
        for v in ring.axes:
            pivot = min(
                (f for f in left if f.degrees[v]), key=lambda f: (f.degrees[v], len(f.poly))
            )
            left.remove(pivot)
            for n, f in enumerate(left):
                if f.degrees[v]:
                    resultant = graph.reduce(f.poly.resultant(pivot.poly, graph.symbols[v]))
                    left[n] = relation(RationalFunction(graph, resultant))
        unused = dict.fromkeys([*ring.variables, names[0]], RationalFunction.number(self.source, 0))
        inputs = {x: RationalFunction.symbol(self.source, k) for k, x in enumerate(names[1:])}
        project = Substitution(graph, self.source, unused | inputs)
        return list(map(project, RationalFunction(graph, left[0].poly).coefficients(ring.eps)))


def _gradient(function: RationalFunction) -> dict[int, RationalFunction]:
    return {v: slope for v in function.ring.axes if (slope := function.derivative(v))}


def _determinant(rows: list[list[RationalFunction]]) -> RationalFunction:
    """By Laplace's expansion, since a Jacobian is small and sparse."""
    first, *others = rows
    if not others:
        return first[0]
    minors = ((j, [row[:j] + row[j + 1 :] for row in others]) for j, x in enumerate(first) if x)
    return total(first[0].ring, (first[j] * _determinant(m) * (-1) ** j for j, m in minors))
