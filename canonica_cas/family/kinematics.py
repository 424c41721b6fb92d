"""How the propagators of a family change with an invariant, in terms of those propagators.

With the Gram matrix ``G`` of the independent external momenta, the change
``dp_i/dx = sum_j (G_x G^-1)_ij p_j / 2`` gives every scalar product ``p_i.p_j`` its derivative. So

    d/dx = sum_ij (G_x G^-1)_ij p_j . d/dp_i / 2  +  the derivative of the masses.

A complete set of propagators spans the scalar products with a loop momentum, and so
``dD_i/dx = sum_j C_ij D_j + C_i``. Momenta are commuting symbols here: a scalar is at most
quadratic in them, so the product of two can only be their scalar product.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from math import prod

from canonica_cas.algebra import linear
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction, directional_derivative, dot
from canonica_cas.algebra.ring import Ring
from canonica_cas.family.definition import Definition, Family, Product
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.source import Span
from canonica_cas.runtime.limits import LimitError, Limits

Pair = tuple[int, int]
"""A scalar product, by the positions of its momenta in the ring."""


class Kinematics:
    """The external momenta with their Gram matrix, and the propagators of the ``families``.

    The ring has the invariants as its variables, without the one that is set to 1. The momenta
    are its parameters, without the one that momentum conservation eliminates.
    """

    def __init__(self, definition: Definition, families: Iterable[str], limits: Limits) -> None:
        self.definition = definition
        self._families = {name: definition.families[name] for name in families}
        dependent = definition.conservation and definition.conservation[0].text
        external = [p.text for p in definition.momenta if p.text != dependent]
        loops = dict.fromkeys(k.text for f in self._families.values() for k in f.loop_momenta)
        invariants = [name for name in definition.dimensions if name != definition.scale]
        if len(invariants) + len(external) + len(loops) > limits.symbols:
            raise definition.origin.error(str(LimitError(limits, "symbols")))
        self.ring = ring = Ring.of(invariants, "", [*external, *loops])
        self.momenta = range(ring.eps + 1, len(ring.names))
        self._external = self.momenta[: len(external)]

        bound = {definition.scale: ring.constant(1)} if definition.scale else {}
        self._parser = Parser(ring, limits, bound)
        if definition.conservation:
            name, given = definition.conservation
            value = self._parser.rational(given)
            if value.den or not self._is_momentum(value, self._external):
                raise given.error("expected a sum of the other external momenta")
            self._parser = Parser(ring, limits, bound | {name.text: value.num})
        self.gram = self._gram_matrix()
        self.propagators = {name: self._propagators(f) for name, f in self._families.items()}

    def depends_on(self, v: int) -> bool:
        propagators = (p for some in self.propagators.values() for p in some)
        return self.gram.depends_on(v) or any(p.depends_on(v) for p in propagators)

    def slopes(self, name: str, variables: Sequence[int]) -> list[Matrix]:
        """For each variable, the matrix ``C`` of a family. Its last column has the ``C_i``."""
        propagators, one = self.propagators[name], RationalFunction.number(self.ring, 1)
        products = self._loop_products(self._families[name])
        basis = self._coordinates([*propagators, one], products)
        self._require_complete(name, basis, products)
        in_propagators = linear.inverse(basis)
        try:
            half_inverse = linear.inverse(self.gram * 2) if self._external else self.gram
        except ZeroDivisionError:
            names = ", ".join(self.ring.names[p] for p in self._external)
            raise self.definition.origin.error(
                f"the Gram determinant of {names} vanishes, so a change of the invariants is no "
                "change of these momenta; use independent momenta at a generic point"
            ) from None
        momenta = Matrix.from_lists(self.ring, [[self._symbol(p)] for p in self._external])
        found = []
        for v in variables:
            shifts = self.gram.derivative(v) @ half_inverse @ momenta
            field = {p: shifts[i, 0] for i, p in enumerate(self._external)} | {v: one}
            changes = [directional_derivative(p, field) for p in propagators]
            found.append(self._coordinates(changes, products) @ in_propagators)
        return found

    def _gram_matrix(self) -> Matrix:
        """The solution of the rules, which are linear equations for the scalar products."""
        ring, size = self.ring, len(self._external)
        pairs = list(combinations_with_replacement(self._external, 2))
        rows: list[dict[int, RationalFunction]] = []
        solutions = linear.kernel(ring, rows, len(pairs) + 1)
        for rule in self.definition.scalar_products:
            weights, rest = self._split(self._value(rule), self._external, rule.factors[0])
            row = [*(weights.get(pair) for pair in pairs), rest]
            rows.append({j: value for j, value in enumerate(row) if value})
            solutions = linear.kernel(ring, rows, len(pairs) + 1)
            if not any(len(pairs) in solution for solution in solutions.values()):
                raise rule.factors[0].error("this scalar product contradicts the earlier ones")
        if open_pairs := [pairs[j] for j in solutions if j < len(pairs)]:
            cause = f"the rules do not determine {self._spelled(open_pairs[0])}"
            raise self.definition.origin.error(cause)
        first, entries = ring.eps + 1, {}
        for j, value in solutions[len(pairs)].items():
            for p, q in (pairs[j], pairs[j][::-1]) if j < len(pairs) else ():
                entries[p - first, q - first] = value
        return Matrix.from_entries(ring, (size, size), ((*at, v) for at, v in entries.items()))

    def _propagators(self, family: Family) -> list[RationalFunction]:
        own, found = [*self._external, *self._loops(family)], []
        for propagator in family.propagators:
            first, *others = propagator.factors
            if not others and self._is_momentum(self._parser.rational(first), own):
                propagator = Product([first, first], propagator.value)
            found.append(self._value(propagator))
            self._split(found[-1], own, first)
        return found

    def _value(self, product: Product) -> RationalFunction:
        one = RationalFunction.number(self.ring, 1)
        value = prod(map(self._parser.rational, product.factors), start=one)
        return value - self._parser.rational(product.value) if product.value else value

    def _is_momentum(self, value: RationalFunction, momenta: Sequence[int]) -> bool:
        """Whether it is a linear combination of these."""
        pairs = [(value.derivative(p), self._symbol(p)) for p in momenta]
        return self._is_invariant(c for c, _ in pairs) and dot(self.ring, pairs) == value

    def _is_invariant(self, values: Iterable[RationalFunction]) -> bool:
        return not any(value.depends_on(p) for value in values for p in self.momenta)

    def _split(
        self, scalar: RationalFunction, momenta: Sequence[int], origin: Span | None = None
    ) -> tuple[dict[Pair, RationalFunction], RationalFunction]:
        """The weights of the scalar products, and the rest. One with an ``origin`` is checked."""
        weights = {}
        for p, q in combinations_with_replacement(sorted(momenta), 2):
            if weight := scalar.derivative(p).derivative(q) / (2 if p == q else 1):
                weights[p, q] = weight
        terms = [(w, self._symbol(p) * self._symbol(q)) for (p, q), w in weights.items()]
        rest = scalar - dot(self.ring, terms)
        if origin and not self._is_invariant([rest, *weights.values()]):
            names = ", ".join(self.ring.names[p] for p in momenta)
            raise origin.error(f"{text(scalar)} is not linear in the scalar products of {names}")
        return weights, rest

    def _coordinates(self, scalars: Sequence[RationalFunction], products: list[Pair]) -> Matrix:
        """A row per scalar: its weights of the ``products``, and then what is free of the loops."""
        first, rows = self.ring.eps + 1, []
        for scalar in scalars:
            weights, rest = self._split(scalar, self.momenta)
            row = [weights.pop(pair, 0) for pair in products]
            known = [(w, self.gram[p - first, q - first]) for (p, q), w in weights.items()]
            rows.append([*row, rest + dot(self.ring, known)])
        return Matrix.from_lists(self.ring, rows)

    def _require_complete(self, name: str, basis: Matrix, products: list[Pair]) -> None:
        family, count = self._families[name], len(products)
        if lacking := linear.kernel(self.ring, basis.rows, count + 1):
            raise family.origin.error(
                f"the propagators of {name} are incomplete: they span {count - len(lacking)} of "
                f"the {count} scalar products with a loop momentum, and not "
                f"{self._spelled(products[min(lacking)])}; add numerators"
            )
        if dependent := linear.kernel(self.ring, basis.transpose().rows, basis.height):
            i = min(k for relation in dependent.values() for k in relation)
            cause = f"the propagators of {name} are linearly dependent, this one among them"
            raise family.propagators[i].factors[0].error(f"{cause}; take partial fractions first")

    def _loops(self, family: Family) -> list[int]:
        if not family.loop_momenta:
            raise family.origin.error("this family has no loop momentum")
        return [self.ring.names.index(k.text) for k in family.loop_momenta]

    def _loop_products(self, family: Family) -> list[Pair]:
        pairs = combinations_with_replacement(sorted([*self._external, *self._loops(family)]), 2)
        return [(p, q) for p, q in pairs if q not in self._external]

    def _symbol(self, position: int) -> RationalFunction:
        return RationalFunction.symbol(self.ring, position)

    def _spelled(self, pair: Pair) -> str:
        return "*".join(self.ring.names[p] for p in pair)
