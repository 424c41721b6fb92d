"""Differential forms ``eps sum_l A_l dlog L_l``."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import Rational, dlog
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.algebra.substitution import Restriction
from canonica_cas.errors import CanonicaError, ImpossibleError, Reason


class SplitLetterError(CanonicaError):
    """A residue varies along a letter, which therefore splits over a larger field."""

    def __init__(self, letter: Factor) -> None:
        super().__init__(letter)
        self.letter = letter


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
    """``eps sum_l A_l dlog L_l`` with ``A_l`` free of the variables; canonical if of eps too.

    ``residues`` maps each ``L_l`` to ``A_l``, sorted and without the zero matrices.
    """

    ring: Ring
    shape: tuple[int, int]
    residues: dict[Factor, Matrix]

    @staticmethod
    def of(
        ring: Ring, shape: tuple[int, int], residues: Iterable[tuple[Factor, Matrix]]
    ) -> DlogForm:
        kept = sorted((item for item in residues if item[1]), key=lambda item: item[0])
        return DlogForm(ring, shape, dict(kept))

    @property
    def letters(self) -> list[Factor]:
        return list(self.residues)

    @property
    def is_canonical(self) -> bool:
        return not any(m.depends_on(self.ring.eps) for m in self.residues.values())

    def __getitem__(self, letter: Factor) -> Matrix:
        return self.residues.get(letter) or Matrix.zero(self.ring, *self.shape)

    def map(
        self, function: Callable[[Matrix], Matrix], shape: tuple[int, int] | None = None
    ) -> DlogForm:
        changed = ((letter, function(m)) for letter, m in self.residues.items())
        return DlogForm.of(self.ring, shape or self.shape, changed)

    def conjugated(self, g: Matrix) -> DlogForm:
        """The form of ``f'``, where ``f = g f'`` and ``g`` is free of the variables."""
        g_inverse = inverse(g)
        return self.map(lambda m: g_inverse @ m @ g)

    def submatrix(self, rows: Sequence[int], columns: Sequence[int]) -> DlogForm:
        return self.map(lambda m: m.submatrix(rows, columns), (len(rows), len(columns)))

    def component(self, variable: int, on: Restriction | None = None) -> Matrix:
        """The coefficient of ``d variable``, restricted to a slice if one is given."""
        eps = Rational.symbol(self.ring, self.ring.eps)
        terms = [Matrix.zero(self.ring, *self.shape)]
        for letter, residue in self.residues.items():
            if letter.degrees[variable]:
                weight = dlog(letter, variable)
                terms.append(residue * (eps * (on(weight) if on else weight)))
        return matrix_sum(terms)

    @cached_property
    def matrices(self) -> tuple[Matrix, ...]:
        """One matrix per variable."""
        return tuple(self.component(v) for v in self.ring.axes)

    def data(self) -> list[Any]:
        """Plain data that depends on the value alone; ``from_data`` reads it."""
        return [*self.shape, [[f.key[2], m.data()] for f, m in self.residues.items()]]

    @staticmethod
    def from_data(ring: Ring, data: Sequence[Any]) -> DlogForm:
        height, width, residues = data
        pairs = ((ring.load_factor(f), Matrix.from_data(ring, m)) for f, m in residues)
        return DlogForm.of(ring, (height, width), pairs)


def residues_on_lines(
    lines: Sequence[Matrix], factors: Iterable[Factor], point: BasePoint
) -> DlogForm:
    """Read the residues of a dlog form off its restrictions to the lines through a generic point.

    The form must have simple poles only, and among the ``factors``.
    """
    ring = point.ring
    over_eps = Rational.symbol(ring, ring.eps).inverse()
    found = []
    for letter in factors:
        v = min(letter.variables, key=lambda v: letter.degrees[v])
        first, *others = (place_at(f, v).leading(lines[v], 1) for f in point.crossings(letter, v))
        if letter.has_regulator and (first or any(others)):
            raise moving_singularity(letter)
        if first.depends_on(v) or any(other != first for other in others):
            raise SplitLetterError(letter)
        found.append((letter, first * over_eps))
    return DlogForm.of(ring, lines[0].shape, found)
