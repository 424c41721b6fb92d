"""Fuchsifying and normalizing a block in one variable, by changes of its lattice at each place.

A lattice is the set of combinations of the masters that count as regular at a place. Enlarging it
lowers a pole (Gérard and Levelt, 1973) or shifts some exponents by one. The finite places are done
in turn; column reduction then matches the result with the lattice at infinity. Every obstacle is
a proof: a canonical form has simple poles, exponents that are multiples of eps, and a trivial
bundle (Lee and Pomeransky, arXiv:1707.07856).
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, reduce

from flint import fmpz

from canonica_cas.algebra.content import content_scales
from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import (
    characteristic_polynomial,
    gauge_transform,
    kernel,
    polynomial_at,
)
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.place import Place, place_at, poles
from canonica_cas.algebra.rational import RationalFunction, leading_at_infinity
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Reciprocal
from canonica_cas.errors import Reason, UndecidedError
from canonica_cas.local.exponents import Exponents, Part, shifted
from canonica_cas.local.obstacles import (
    BadExponents,
    IrregularPole,
    NontrivialBundle,
    ObstacleError,
)

_LARGEST_SHIFT = 10_000


class Lattice:
    """``a`` in a basis that changes; ``basis`` is that basis in terms of the first one."""

    def __init__(self, a: Matrix, variable: int, at_infinity: bool = False) -> None:
        self.a = a
        self.variable = variable
        self.at_infinity = at_infinity
        self.basis = Matrix.identity(a.ring, a.height)

    def change(self, s: Matrix, s_inverse: Matrix) -> None:
        self.a = gauge_transform(self.a, s, self.variable, s_inverse)
        # Only the inverse is ever needed at infinity, so that is what is kept there.
        self.basis = s_inverse @ self.basis if self.at_infinity else self.basis @ s

    def _rescale(self, place: Place, power: int) -> None:
        """Multiply the whole lattice by a power of the place's polynomial."""
        ring = self.a.ring
        up, down = (RationalFunction.product(ring, {place.factor: k}) for k in (power, -power))
        self.a -= Matrix.diagonal(ring, [up.derivative(self.variable) * down] * self.a.height)
        self.basis *= down if self.at_infinity else up

    def enlarge(self, place: Place, columns: Iterable[Row]) -> None:
        """Add the ``columns``, divided by the place's polynomial, to the lattice."""
        ring, size = self.a.ring, self.a.height
        pivots = Echelon(columns, place).basis()
        f, over_f = (
            RationalFunction.product(ring, {place.factor: 1}),
            RationalFunction.product(ring, {place.factor: -1}),
        )
        one = RationalFunction.number(ring, 1)
        # The columns, in echelon form, are unit vectors plus N, and N^2 = 0.
        tails = ((i, p, v) for p, column in pivots.items() for i, v in column.items() if i != p)
        n = Matrix.from_entries(ring, (size, size), tails)
        self.change(
            Matrix.diagonal(ring, [over_f if i in pivots else one for i in range(size)])
            + n * over_f,
            Matrix.diagonal(ring, [f if i in pivots else one for i in range(size)]) - n,
        )

    def make_fuchsian(self, place: Place) -> None:
        """Lower the pole to a simple one, by Gérard and Levelt's saturation."""
        size = self.a.height
        while (order := place.order(self.a)) > 1:
            # The saturated lattice lies within f^-(n-1)(r-1) of this one if the point is regular.
            for _ in range(size * (size - 1) * (order - 1) + 1):
                leading = place.leading(self.a, order)
                if any(_characteristic_at(place, leading)[:-1]):
                    break
                self.enlarge(place, leading.transpose().rows)
                if place.order(self.a) < order:
                    break
            if place.order(self.a) == order:
                raise ObstacleError(IrregularPole(self._name(place), order))

    def exponents(self, place: Place) -> Exponents:
        self.make_fuchsian(place)
        return Exponents(place, _characteristic_at(place, place.leading(self.a, 1)))

    def normalize(self, place: Place, denominator: int = 1) -> list[Part]:
        """Make the pole simple, and shift each exponent by an integer into ``(-1, 0]`` at eps = 0.

        The exponents must be multiples of ``1 / denominator`` there. The new ones are returned.
        """
        exponents = self.exponents(place)
        found = exponents.in_steps(denominator)
        if found is None:
            raise ObstacleError(BadExponents(self._name(place), exponents, denominator))
        parts = [(int(n.ceil()), n - n.ceil(), shifted(p, n.ceil() - n)) for n, p in found]
        levels = [level for level, _, _ in parts]
        if abs(farthest := max(levels, key=abs)) > _LARGEST_SHIFT:
            message = (
                f"an exponent has the integer part {fmpz(farthest)}, and T may have degrees up to "
                f"{_LARGEST_SHIFT} only; take that power out of the masters"
            )
            raise UndecidedError(Reason("exponent-too-large", message))
        if top := max(levels):
            self._rescale(place, top)
        for level in range(top, min(levels), -1):
            # The exponents below `level` span the image of the polynomial of all the others.
            image = self.residue_in(place, [p for n, _, p in parts if n >= level])
            self.enlarge(place, image.transpose().rows)
        return [Part(fraction, polynomial) for _, fraction, polynomial in parts]

    def residue_in(self, place: Place, polynomials: Iterable[list[RationalFunction]]) -> Matrix:
        """The product of some polynomials in the residue."""
        image, residue = Matrix.identity(self.a.ring, self.a.height), place.leading(self.a, 1)
        for polynomial in polynomials:
            image = (image @ polynomial_at(polynomial, residue, place)).map(place.reduce)
        return image

    def _name(self, place: Place) -> Place | None:
        return None if self.at_infinity else place


def _characteristic_at(place: Place, matrix: Matrix) -> list[RationalFunction]:
    """The characteristic polynomial of a leading coefficient.

    At a place that moves with eps its entries are large and its rank is low. Then it is ``C B``,
    with few rows in ``B``, and ``B C`` has the same eigenvalues but for zeros.
    """
    if not place.factor.has_regulator or not matrix:
        return characteristic_polynomial(matrix, place)
    ring, size, rows = matrix.ring, matrix.height, Echelon(matrix.rows, place).basis()
    small = Matrix(ring, list(rows.values()), size) @ matrix.submatrix(range(size), list(rows))
    zeros = [RationalFunction.number(ring, 0)] * (size - len(rows))
    return zeros + characteristic_polynomial(small.map(place.reduce), place)


@lru_cache(maxsize=64)
def reciprocal(ring: Ring, variable: int) -> Reciprocal:
    """``x -> 1/x``, with the factorizations that earlier work has found."""
    return Reciprocal(ring, variable)


def at_infinity(a: Matrix, variable: int, kind: type[Lattice] = Lattice) -> tuple[Lattice, Place]:
    """The equation in ``1/x``, and its place at 0."""
    x = RationalFunction.symbol(a.ring, variable)
    [origin] = x.inverse().den
    inverted = reciprocal(a.ring, variable).matrix(a) * -(x**-2)
    return kind(inverted, variable, at_infinity=True), place_at(origin, variable)


def normalized_fuchsian(a: Matrix, variable: int) -> tuple[Matrix, Matrix]:
    """``(U, U^-1 (a U - dU))``, with only simple poles and exponents that are multiples of eps."""
    bundle = Bundle(a, variable)
    if any(bundle.degrees):
        raise ObstacleError(NontrivialBundle(sorted((-d for d in bundle.degrees), reverse=True)))
    if len(bundle.inverses) > 1:
        bundle.finite.change(bundle.splitting, reduce(lambda m, step: step @ m, bundle.inverses))
    return bundle.finite.basis, bundle.finite.a


class Bundle:
    """The normalized lattices at all places, and their splitting into line bundles.

    ``parts`` has the exponents by place, with None for infinity. ``splitting`` is a unimodular
    ``V``, which the ``inverses`` undo in turn. Column ``j`` of ``finite.basis V``, over
    ``x^degrees[j]``, tends to column ``j`` of the invertible ``leading``, in the basis of the
    lattice ``far`` at infinity.
    """

    def __init__(self, a: Matrix, variable: int, denominator: int = 1) -> None:
        # Apparent singularities first: they cancel most of the numerators.
        places = sorted(poles(a, variable), key=lambda place: not place.factor.has_regulator)
        self._normalize_finite(Lattice(a, variable), places, denominator)
        far_basis = self._normalize_infinite(self.finite.a, denominator)
        self.splitting, self.inverses, self.degrees, self.leading = column_reduce(
            far_basis, variable
        )

    def _normalize_finite(
        self, lattice: Lattice, places: Iterable[Place], denominator: int
    ) -> None:
        self.finite = lattice
        self.parts: dict[Place | None, list[Part]] = {
            place: lattice.normalize(place, 1 if place.factor.has_regulator else denominator)
            for place in places
        }

    def _normalize_infinite(self, a: Matrix, denominator: int) -> Matrix:
        """Gives the matrix from the basis of ``a`` to that of the lattice at infinity."""
        variable = self.finite.variable
        self.far, self.origin = at_infinity(a, variable, type(self.finite))
        self.parts[None] = self.far.normalize(self.origin, denominator)
        return reciprocal(a.ring, variable).matrix(self.far.basis)


def column_reduce(
    m: Matrix, variable: int, primitive: bool = False
) -> tuple[Matrix, list[Matrix], list[int], Matrix]:
    """A unimodular ``V``, the factors of its inverse, and the degrees and leads of ``m V``.

    The leads are independent. With ``primitive``, each step clears the columns of their content.
    """
    ring, size = m.ring, m.height
    x = RationalFunction.symbol(ring, variable)
    one = v = Matrix.identity(ring, size)
    inverses = [one]
    while True:
        if primitive:
            scales = content_scales(m, variable)
            m, v = m @ scales, v @ scales
            inverses.append(scales.map(RationalFunction.inverse))
        columns = m.transpose().rows
        degrees = [max(entry.degree(variable) for entry in column.values()) for column in columns]
        order = sorted(range(size), key=degrees.__getitem__)
        leading = [
            {k: leading_at_infinity(row[j], variable) for k, j in enumerate(order)
             if j in row and row[j].degree(variable) == degrees[j]}
            for row in m.rows
        ]  # fmt: skip
        relations = kernel(ring, leading, size)
        if not relations:
            break
        # A relation involves only columns of no higher degree than its free one, which it lowers.
        entries = (
            (order[k], order[free], weight * x ** (degrees[order[free]] - degrees[order[k]]))
            for free, relation in relations.items()
            for k, weight in relation.items()
            if k != free
        )
        n = Matrix.from_entries(ring, (size, size), entries)
        m, v = m @ (one + n), v @ (one + n)
        inverses.append(one - n)
    ranks = sorted(range(size), key=order.__getitem__)
    return v, inverses, degrees, Matrix(ring, leading, size).submatrix(range(size), ranks)
