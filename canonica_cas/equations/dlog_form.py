"""Matrices of one-forms ``eps sum_l A_l w_l``, and their residues ``A_l`` from their poles.

The residue along a letter is constant on each branch of its zeros, so it can be read off one
generic line, in one variable.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import RationalFunction, least_multiple
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.slices import BasePoint, generic_points
from canonica_cas.algebra.substitution import Restriction
from canonica_cas.equations import one_forms
from canonica_cas.equations.one_forms import (
    Dlog,
    Letter,
    OddForm,
    OneForm,
    Radicand,
    Twist,
    product_of,
)
from canonica_cas.errors import CanonicaError, ImpossibleError, Reason, VerdictError


class SplitLetterError(CanonicaError):
    """A residue varies along a letter, which therefore splits over a larger field.

    With ``otherwise`` the letter only may split, and that is the outcome if it does not.
    """

    def __init__(
        self, letter: Factor, otherwise: SplitLetterError | VerdictError | None = None
    ) -> None:
        super().__init__(letter, otherwise)
        self.letter, self.otherwise = letter, otherwise


def moving_singularity(factor: Factor) -> ImpossibleError:
    """The verdict on solutions that are not single-valued around a locus that moves with eps."""
    locus = f"{letter_text(factor)} = 0"
    message = (
        f"the solutions branch at {locus}, which moves with {factor.ring.regulator} and so cannot "
        "be a letter; Feynman integrals do not, so check the input"
    )
    witness = {"moving_singularity": letter_text(factor)}
    return ImpossibleError(
        Reason("regulator-does-not-factor", message, place=locus, witness=witness)
    )


@dataclass(frozen=True)
class DlogForm:
    """``eps sum_l A_l w_l`` with ``A_l`` free of the variables; canonical if of eps too.

    ``residues`` maps each one-form ``w_l`` to ``A_l``, sorted and without the zero matrices.
    """

    ring: Ring
    shape: tuple[int, int]
    residues: dict[OneForm, Matrix]

    @staticmethod
    def of(
        ring: Ring, shape: tuple[int, int], residues: Iterable[tuple[OneForm | Factor, Matrix]]
    ) -> DlogForm:
        """The sum of the terms, in which a letter stands for its ``dlog``."""
        sums: dict[OneForm, Matrix] = {}
        for given, residue in residues:
            w = Dlog(given) if isinstance(given, Factor) else given
            sums[w] = sums[w] + residue if w in sums else residue
        return DlogForm(ring, shape, {w: sums[w] for w in sorted(sums) if sums[w]})

    @cached_property
    def by_letter(self) -> dict[Factor, Matrix]:
        """The residues of a form that has nothing but ``dlog`` of polynomials."""
        found = {w.letter: m for w, m in self.residues.items() if isinstance(w, Dlog)}
        assert len(found) == len(self.residues)
        return found

    @property
    def letters(self) -> list[Factor]:
        """Those of a form without roots, as polynomials; ``alphabet`` serves any form."""
        return list(self.by_letter)

    @property
    def alphabet(self) -> list[Letter]:
        """The letters, odd ones too. Their residues come before those of the other one-forms."""
        return [w for w in self.residues if isinstance(w, Letter)]

    @property
    def poles(self) -> set[Factor]:
        values = (value for w in self.residues for value in w.components)
        return {f for value in values for f in value.den if f.variables}

    @cached_property
    def radicands(self) -> list[Radicand]:
        """The ``R_i`` of a square form whose masters are divided by roots ``sqrt(R_i)``."""
        twists = [(w.factor, m.rows) for w, m in self.residues.items() if isinstance(w, Twist)]
        return [Radicand(f for f, rows in twists if rows[i]) for i in range(self.shape[0])]

    def only(self, *kinds: type[OneForm]) -> DlogForm:
        """The terms of some kinds of one-form."""
        kept = {w: m for w, m in self.residues.items() if isinstance(w, kinds)}
        return DlogForm(self.ring, self.shape, kept)

    @property
    def is_canonical(self) -> bool:
        return not any(m.depends_on(self.ring.eps) for m in self.residues.values())

    def __getitem__(self, w: OneForm | Factor) -> Matrix:
        found = self.residues.get(Dlog(w) if isinstance(w, Factor) else w)
        return found or Matrix.zero(self.ring, *self.shape)

    def __add__(self, other: DlogForm) -> DlogForm:
        return DlogForm.of(self.ring, self.shape, [*self.residues.items(), *other.residues.items()])

    def map(
        self, function: Callable[[Matrix], Matrix], shape: tuple[int, int] | None = None
    ) -> DlogForm:
        changed = ((w, function(m)) for w, m in self.residues.items())
        return DlogForm.of(self.ring, shape or self.shape, changed)

    def conjugated(self, g: Matrix) -> DlogForm:
        """The form of ``f'``, where ``f = g f'`` and ``g`` is free of the variables."""
        g_inverse = inverse(g)
        return self.map(lambda m: g_inverse @ m @ g)

    def submatrix(self, rows: Sequence[int], columns: Sequence[int]) -> DlogForm:
        return self.map(lambda m: m.submatrix(rows, columns), (len(rows), len(columns)))

    def component(self, variable: int, on: Restriction | None = None) -> Matrix:
        """The coefficient of ``d variable``, restricted to a slice if one is given."""
        eps = RationalFunction.symbol(self.ring, self.ring.eps)
        terms = [Matrix.zero(self.ring, *self.shape)]
        at, radicands = on or (lambda value: value), self.radicands

        @cache
        def root(row: Radicand, column: Radicand) -> RationalFunction:
            return at(product_of(self.ring, column - row))

        for w, residue in self.residues.items():
            if weight := w.components[variable]:
                terms.append(residue * at(eps * weight))
                if isinstance(w, OddForm):
                    terms[-1] = terms[-1].weighted(lambda i, j: root(radicands[i], radicands[j]))
        return matrix_sum(terms)

    @cached_property
    def matrices(self) -> tuple[Matrix, ...]:
        """One matrix per variable."""
        return tuple(self.component(v) for v in self.ring.axes)

    def data(self) -> list[Any]:
        """Plain data that depends on the value alone; ``from_data`` reads it."""
        return [*self.shape, [[w.data(), m.data()] for w, m in self.residues.items()]]

    @staticmethod
    def from_data(ring: Ring, data: Sequence[Any]) -> DlogForm:
        height, width, residues = data
        pairs = ((one_forms.from_data(ring, w), Matrix.from_data(ring, m)) for w, m in residues)
        return DlogForm.of(ring, (height, width), pairs)


def residues_on_lines(
    lines: Sequence[Matrix], factors: Iterable[Factor], point: BasePoint
) -> DlogForm:
    """Read the residues of a dlog form off its restrictions to the lines through a generic point.

    The form must have simple poles only, and among the ``factors``.
    """
    ring = point.ring
    over_eps = RationalFunction.symbol(ring, ring.eps).inverse()
    found = []
    for letter in factors:
        line = lines[v := letter.simplest_variable]
        if letter.has_regulator and line.denominator().keys() & point.crossings(letter, v):
            raise moving_singularity(letter)
        found.append((letter, _residue_on(line, letter, point) * over_eps))
    return DlogForm.of(ring, lines[0].shape, found)


def residue_along(matrices: Sequence[Matrix], factor: Factor) -> Matrix:
    """The weight of ``dlog factor`` in a closed one-form that has at most a simple pole there."""
    a = matrices[v := factor.simplest_variable]
    point = next(generic_points(factor.ring, [factor, *a.denominator()], seed=0))
    return _residue_on(point.line(v).matrix(a), factor, point)


def _residue_on(line: Matrix, letter: Factor, point: BasePoint) -> Matrix:
    v = letter.simplest_variable
    first, *others = (place_at(f, v).leading(line, 1) for f in point.crossings(letter, v))
    if first.depends_on(v) or any(other != first for other in others):
        raise SplitLetterError(letter)
    return first


def dlog_form_of(matrices: Sequence[Matrix]) -> DlogForm | None:
    """The form with these matrices, one per variable; None if over this field there is none."""
    ring = matrices[0].ring
    poles = least_multiple(a.denominator() for a in matrices)
    letters = [f for f in poles if f.variables]
    if not all(f.is_letter and poles[f] == 1 for f in letters):
        return None
    over_eps = RationalFunction.symbol(ring, ring.eps).inverse()
    try:
        residues = [(f, residue_along(matrices, f) * over_eps) for f in letters]
    except SplitLetterError:
        return None
    form = DlogForm.of(ring, matrices[0].shape, residues)
    return form if form.matrices == tuple(matrices) else None
