"""The evolution from the base to a point or a letter, exactly, in polylogarithms at 1.

A condition on ``R g`` there is one on ``(R W) c``, so the rows ``R`` are multiplied by the factors
of ``W``, from the end of the path backwards. Between two poles the factor is a sum of Goncharov's
polylogarithms at 1, and half a turn around a pole with the residue ``A`` gives ``exp(i pi eps A)``.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cmp_to_key, partial
from typing import TypeAlias

from flint import fmpq

from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import RationalFunction, zero_of
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.substitution import replacing
from canonica_cas.errors import InputError
from canonica_cas.solution.frame import Frame, Leg
from canonica_cas.solution.iterated.euler_sums import Word, at_one, i_pi, logarithm
from canonica_cas.solution.iterated.laurent import (
    EXACT,
    Monomial,
    Series,
    matrix_laurent,
    monomial_product,
    row_valuations,
)
from canonica_cas.solution.iterated.scales import Limit, Scale, arrival, at_base, leading
from canonica_cas.solution.points import missing_side, real_sign

MatrixSeries: TypeAlias = dict[tuple[int, Monomial], Matrix]
"""A matrix of series, by power of eps and product of named constants."""
Poles: TypeAlias = list[tuple[RationalFunction, Factor]]
"""The positions of poles, each with its letter."""
Residues: TypeAlias = Sequence[tuple[RationalFunction, Matrix]]
"""The positions of poles, each with its residue."""
Passing: TypeAlias = Callable[[Factor], int]
"""1 if the path has the pole of a letter on its right, -1 if on its left."""


class ExactEvolution:
    """Rows of series with ``length`` orders or more, multiplied from the right step by step.

    They end before ``eps^known`` if the given rows are no better.
    """

    def __init__(self, frame: Frame, rows: Matrix, length: int, known: int | None = None) -> None:
        self.frame, self.ring, self.side = frame, frame.ring, frame.side
        self.precision = max(row_valuations(rows), default=0) + length
        self.precision = min(self.precision, EXACT if known is None else known)
        self.shape = rows.shape
        expanded = matrix_laurent(rows, self.ring.eps, self.precision)
        self.terms: MatrixSeries = {(k, ()): matrix for k, matrix in expanded.items()}

    def rows(self) -> list[list[Series]]:
        height, width = self.shape
        return [[self._entry(i, j) for j in range(width)] for i in range(height)]

    def _entry(self, i: int, j: int) -> Series:
        terms = {key: m.rows[i][j] for key, m in self.terms.items() if j in m.rows[i]}
        return Series(self.ring, terms, self.precision)

    def from_point(self, point: Mapping[int, RationalFunction]) -> None:
        """Go back from a point, which is approached in the order of the legs."""
        legs = self.frame.legs
        limit = [arrival(leg, point[leg.variable]) for leg in legs]
        for at, leg in enumerate(legs):
            self._leg(leg, point[leg.variable], limit[at + 1 :])

    def from_letter(self, leg: Leg, letter: Factor) -> None:
        """Go back from a generic point of a letter, at which the other variables are near the base.

        The variables before the leg's must stay clear of the letters that meet this one at their
        base, so they first pass the poles that come down on them as the letter is approached.
        """
        legs, goal = self.frame.legs, zero_of(letter, leg.variable)
        own = legs.index(leg)
        later = at_base(legs[own + 1 :])
        for at, earlier in enumerate(legs[:own]):
            limit = [arrival(leg, goal, later), *at_base(legs[at + 1 : own]), *later]
            self._clear(earlier, limit)
        self._leg(leg, goal, later)

    def _clear(self, leg: Leg, limit: Limit) -> None:
        """``W`` from the base to beyond the poles that vanish with the fastest distance."""
        corner = replacing(self.ring, {leg.variable: leg.origin})
        for letter in leg.unfactored:
            if leading(corner.polynomial(letter.poly), limit)[0][0]:
                raise _unfactored(letter, leg)
        one = RationalFunction.number(self.ring, 1)
        _, *closer = _by_scale(leg, one * 0, one, (0, EXACT), limit).values()
        for poles in closer:
            self._ray(leg, poles, None, self._passing(leg, one))

    def _leg(self, leg: Leg, goal: RationalFunction, limit: Limit) -> None:
        """The regularized limit of ``W`` on a leg, as the later variables near their values.

        In the limit the poles have different scales. The path climbs from each scale to the next,
        from 0 to infinity, up to that of the goal, and comes down likewise around the goal.
        """
        ring, target = self.ring, leg.local(goal)
        if not target:
            return
        if leg.unfactored:
            raise _unfactored(leg.unfactored[0], leg)
        own, length = leading(target, limit)
        zero = RationalFunction.number(ring, 0)
        rising = _by_scale(leg, zero, length, own, limit)
        falling = _by_scale(leg, target, -length, own, limit)
        side = self._passing(leg, length)
        sign = real_sign(length)
        smallest = falling[max(falling)]
        self._power(self._residue(leg, smallest, zero), logarithm(length * (sign or 1)) * -1)
        for scale in reversed(list(falling)[1:]):
            self._ray(leg, falling[scale], None, lambda f: -side(f), way=-1)
        self._ray(leg, rising[own], zero + 1, side)
        for scale in list(rising)[1:]:
            self._ray(leg, rising[scale], None, side)
        if start := self._residue(leg, rising[max(rising)], zero):
            phase = logarithm(length)
            if sign == -1:
                letter = next(f for a, f in rising[max(rising)] if not a)
                phase = logarithm(-length) + i_pi(ring) * -side(letter)
            self._power(start, phase)

    def _passing(self, leg: Leg, length: RationalFunction) -> Passing:
        def side(letter: Factor) -> int:
            way = f"the way from the base {self.frame.base_text}"
            shifted = [v for v in self.side if letter.degrees[v]]
            if not shifted:
                raise missing_side(letter_text(letter), way)
            if shifted[0] != leg.variable or not (sign := real_sign(length)):
                raise InputError(
                    f"{way} meets the letter {letter_text(letter)}: it needs a real point, "
                    f"and a side that starts with {leg.name}"
                )
            return self.side[leg.variable] * leg.direction * sign

        return side

    def _residue(self, leg: Leg, poles: Poles, at: RationalFunction) -> Matrix:
        nothing = Matrix.zero(self.ring, *leg.form.shape)
        return matrix_sum([nothing, *(leg.form[letter] for a, letter in poles if a == at)])

    def _ray(
        self, leg: Leg, poles: Poles, end: RationalFunction | None, side: Passing, way: int = 1
    ) -> None:
        """Multiply by the evolution from 0 to ``end`` or to infinity, to the power ``way``."""
        ring = self.ring
        kernel = [(a, self._residue(leg, poles, a)) for a in dict.fromkeys(a for a, _ in poles)]
        ahead = {a: letter for a, letter in poles if real_sign(a) == 1}
        crossed = [a for a in ahead if end is None or real_sign(end - a) == 1]
        stops = [RationalFunction.number(ring, 0), *sorted(crossed, key=cmp_to_key(_compare))]
        steps: list[Callable[[], None]] = []
        for p, q in zip(stops, [*stops[1:], end], strict=True):
            here = self._residue(leg, poles, p)
            if p:
                steps.append(partial(self._power, here, i_pi(ring) * (-way * side(ahead[p]))))
            if q is None:
                # s = u / (u + unit) takes u = infinity to 1, and the farthest pole behind away.
                behind = [p - a for a, _ in kernel if real_sign(p - a) == 1]
                unit = max(behind, key=cmp_to_key(_compare), default=p * 0 + 1)
                there = matrix_sum([here * 0, *(m for _, m in kernel)])
                moved = [((a - p) / (a - p + unit), m) for a, m in kernel if a - p + unit]
                moved.append((p * 0 + 1, -there))
            else:
                unit, there = q - p, self._residue(leg, poles, q)
                moved = [((a - p) / unit, m) for a, m in kernel]
            moved = moved if way > 0 else [(1 - a, m) for a, m in moved]
            steps.append(partial(self._power, here, logarithm(unit) * way))
            steps.append(partial(self._words, moved))
            steps.append(partial(self._power, there, logarithm(unit) * -way))
        for multiply in steps[::-way]:
            multiply()

    def _power(self, residue: Matrix, exponent: Series) -> None:
        """Multiply by ``exp(eps A exponent)``."""
        parts = [(self.terms, Series.number(self.ring, 1))]
        while exponent.terms and (terms := self._times(parts[-1][0], residue)):
            parts.append((terms, parts[-1][1] * exponent * fmpq(1, len(parts))))
        self._collect(parts)

    def _words(self, kernel: Residues) -> None:
        """Multiply by ``sum eps^k A_a1 ... A_ak G(a1, ..., ak; 1)``."""
        level: dict[Word, MatrixSeries] = {(): self.terms}
        parts = []
        while level:
            parts += [(terms, at_one(self.ring, word)) for word, terms in level.items()]
            level = {
                (*word, a): longer
                for word, terms in level.items()
                for a, residue in kernel
                if (longer := self._times(terms, residue))
            }
        self._collect(parts)

    def _times(self, terms: MatrixSeries, residue: Matrix) -> MatrixSeries:
        return {
            (k + 1, monomial): moved
            for (k, monomial), matrix in terms.items()
            if k + 1 < self.precision and (moved := matrix @ residue)
        }

    def _collect(self, parts: Sequence[tuple[MatrixSeries, Series]]) -> None:
        sums: dict[tuple[int, Monomial], list[Matrix]] = {}
        for terms, constant in parts:
            for (_, m), c in constant.terms.items():
                factor = c.as_number() or c
                for (k, n), matrix in terms.items():
                    sums.setdefault((k, monomial_product(m, n)), []).append(matrix * factor)
        self.terms = {key: total for key, some in sums.items() if (total := matrix_sum(some))}


def _by_scale(
    leg: Leg, centre: RationalFunction, unit: RationalFunction, widest: Scale, limit: Limit
) -> dict[Scale, Poles]:
    """From the widest scale down, the poles around a centre; those of finer scales are at 0."""
    zero, at_centre = centre * 0, (EXACT,)
    found = [
        (*(leading(a - centre, limit) if a != centre else (at_centre, zero)), letter)
        for letter, a in leg.poles().items()
    ]
    scales = {widest, *(s for s, c, _ in found if c and s > widest)}
    return {
        scale: [(c / unit if s == scale else zero, letter) for s, c, letter in found if s >= scale]
        for scale in sorted(scales)
    }


def _unfactored(letter: Factor, leg: Leg) -> InputError:
    cause = f"the letter {letter_text(letter)} does not factor in {leg.name}"
    return InputError(f"{cause}, so a condition can only stand at the base: move the base")


def _compare(a: RationalFunction, b: RationalFunction) -> int:
    return real_sign(a - b) or 0
