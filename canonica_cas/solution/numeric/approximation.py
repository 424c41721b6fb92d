"""Taylor polynomials that nearly solve ``q s Y' = P Y``, and their residuals, in integers.

The orders in eps are taken in turn, and within each the blocks. What is known enters by products
of whole polynomials, and only a diagonal block at ``eps = 0`` needs a recurrence.

All numbers are real: the master ``i`` has the parts ``2i`` and ``2i + 1``.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from flint import acb_poly, arb, fmpz, fmpz_poly

from canonica_cas.solution.numeric.equation import Block, Equation
from canonica_cas.solution.numeric.precision import magnitude
from canonica_cas.solution.numeric.recurrence import Recurrence

Key: TypeAlias = tuple[int, int]
"""A real or imaginary part of a master, and an order in eps."""

NOISE_BITS = 12
"""A series ends where its terms have this few bits, since rounding keeps them from vanishing."""
_MOST_TERMS_PER_BIT = 8
_SHORT = 6
_LONG = 400


class _Term(NamedTuple):
    """``coefficient eps^order`` times a part of ``Y``, or of ``s Y'``."""

    part: int
    order: int
    is_slope: bool
    coefficient: fmpz_poly


@dataclass
class Column:
    """A solution that starts with the terms ``given``. What is absent is exactly zero.

    The equation is ``q (s Y' + Z) = P Y``. ``slopes`` starts as ``Z``, and gains ``s Y'`` as
    ``values`` gains ``Y``. ``residuals`` bound the norm of what is left of each equation, and
    ``constants`` are the parts whose derivative is exactly zero.
    """

    given: Mapping[Key, Sequence[fmpz]]
    slopes: dict[Key, fmpz_poly] = field(default_factory=dict)
    values: dict[Key, fmpz_poly] = field(default_factory=dict)
    residuals: dict[Key, arb] = field(default_factory=dict)
    constants: set[Key] = field(default_factory=set)

    def applied(self, terms: Iterable[_Term], k: int) -> fmpz_poly | None:
        """The order ``k`` of the sum of the terms; None if it has no summand."""
        total = None
        for part, order, is_slope, coefficient in terms:
            series = (self.slopes if is_slope else self.values).get((part, k - order))
            if series is not None:
                term = _product(coefficient, series)
                total = term if total is None else total + term
        return total


class IntegerEquation:
    """An equation on a disc, with its coefficients rounded to ``bits`` if they have more."""

    def __init__(self, local: Equation, bits: int) -> None:
        self.length, self.bits = local.length, bits
        self.blocks = [real for block in local.blocks for real in _real_blocks(block, bits)]

    def solve(self, columns: Sequence[Column], count: int, weight: int) -> None:
        """Continue each column from its first ``count`` terms.

        Each order in eps may end ``weight`` bits sooner than the one before.
        """
        for k in range(self.length):
            for block in self.blocks:
                noise = 1 << NOISE_BITS + weight * k
                block.solve(columns, k, count, noise, _MOST_TERMS_PER_BIT * self.bits)
        rounding = {part: block.rounding for block in self.blocks for part in block.terms}
        for column in columns:
            series = [*column.values.values(), *column.slopes.values()]
            largest = max(map(_norm, series), default=arb(0))
            for key in column.values:
                column.residuals[key] = column.residuals.get(key, 0) + rounding[key[0]] * largest


class _RealBlock:
    """The equations ``0 = sum of terms`` of some parts; the integer 1 stands for ``unit``.

    ``rounding`` bounds the norm of all that the integers leave out of one equation.
    """

    def __init__(self, terms: Mapping[int, list[_Term]], unit: arb, rounding: arb) -> None:
        self.terms, self.unit, self.rounding = terms, unit, rounding
        self.own = [[t for t in row if not t.order and t.part in terms] for row in terms.values()]
        self.is_coupled = any(not t.is_slope for row in self.own for t in row)

    @cached_property
    def recurrence(self) -> Recurrence:
        tables = [{(t.is_slope, t.part): t.coefficient for t in row} for row in self.own]
        values, slopes = (
            [[row.get((is_slope, j), fmpz_poly()) for j in self.terms] for row in tables]
            for is_slope in (False, True)
        )
        return Recurrence(values, slopes)

    def solve(self, columns: Sequence[Column], k: int, count: int, noise: int, most: int) -> None:
        """Add the order ``k`` of these parts to columns that have all that it depends on."""
        keys = [(part, k) for part in self.terms]
        moving, sources = [], []
        for column in columns:
            known = [column.applied(terms, k) for terms in self.terms.values()]
            given = [key for key in keys if key in column.given]
            if any(p is not None for p in known) or (given and (self.is_coupled or count > 1)):
                moving.append(column)
                sources.append([p or fmpz_poly() for p in known])
            else:
                column.constants.update(given)
                column.values |= {key: fmpz_poly(list(column.given[key])) for key in given}
        if not moving:
            return
        heads = [column.given.get(key, [fmpz(0)] * count) for key in keys for column in moving]
        by_row = [p for row in zip(*sources, strict=True) for p in row]
        series = self.recurrence.continued(heads, by_row, noise, most)
        for n, column in enumerate(moving):
            self._add(column, dict(zip(keys, series[n :: len(moving)], strict=True)), sources[n])

    def _add(self, column: Column, values: dict[Key, fmpz_poly], sources: list[fmpz_poly]) -> None:
        new = Column({}, {key: y.derivative().left_shift(1) for key, y in values.items()}, values)
        for key, own, source in zip(values, self.own, sources, strict=True):
            column.residuals[key] = _norm(source + (new.applied(own, key[1]) or 0)) * self.unit
            column.slopes[key] = new.slopes[key] + column.slopes.get(key, 0)
        column.values |= values


def _real_blocks(block: Block, bits: int) -> Iterator[_RealBlock]:
    """One block for a complex equation; for a real one, the real and the imaginary parts apart."""
    polys = [*block.denominator.values(), *block.numerators.values()]
    parts, exponent, error = _to_integers(polys, magnitude(block.denominator[0][0]) - bits)
    terms: dict[int, list[_Term]] = defaultdict(list)

    def add(i: int, j: int, k: int, is_slope: bool, pair: Sequence[fmpz_poly | None]) -> None:
        real, imaginary = (p if p is None or not is_slope else -p for p in pair)
        for row in 0, 1:
            if real is not None:
                terms[2 * i + row].append(_Term(2 * j + row, k, is_slope, real))
            if imaginary is not None:
                mixing = imaginary if row else -imaginary
                terms[2 * i + row].append(_Term(2 * j + 1 - row, k, is_slope, mixing))

    for k, pair in zip(block.denominator, parts, strict=False):
        for i in block.masters:
            add(i, i, k, True, pair)
    for position, pair in zip(block.numerators, parts[len(block.denominator) :], strict=True):
        add(*position, False, pair)
    is_real = all(imaginary is None for _, imaginary in parts)
    rounding = error * 2 * sum(p.length() for p in polys)
    for rows in [(0,), (1,)] if is_real else [(0, 1)]:
        chosen = {2 * i + row: terms[2 * i + row] for i in block.masters for row in rows}
        yield _RealBlock(chosen, arb(2) ** exponent, rounding)


def _to_integers(
    polys: Sequence[acb_poly], finest: int
) -> tuple[list[list[fmpz_poly | None]], int, arb]:
    """The real and imaginary parts in units of ``2^exponent``, that exponent, and the error.

    The unit is as large as keeps the midpoints exact, and at least ``2^finest``. A part that is
    exactly zero is None.
    """
    coefficients = [p.coeffs() for p in polys]
    parts = [part for cs in coefficients for part in ([c.real for c in cs], [c.imag for c in cs])]
    error = max((x.rad() for part in parts for x in part if not x.is_exact()), default=arb(0))
    mids = [[x.mid().man_exp() for x in part] for part in parts]
    lowest = int(min(e for part in mids for m, e in part if m))
    exponent = max(lowest, finest)
    if lowest < finest:
        error += arb(2) ** finest
    integers = [
        None
        if all(x.is_zero() for x in part)
        else fmpz_poly([scaled(m, e, exponent) for m, e in mid])
        for part, mid in zip(parts, mids, strict=True)
    ]
    return [integers[n : n + 2] for n in range(0, len(integers), 2)], exponent, error


def scaled(mantissa: fmpz, exponent: fmpz, unit: int) -> fmpz:
    """``mantissa 2^exponent`` in units of ``2^unit``, rounded down."""
    shift = int(exponent) - unit
    return mantissa << shift if shift >= 0 else mantissa >> -shift


def _product(short: fmpz_poly, series: fmpz_poly) -> fmpz_poly:
    """FLINT pads all coefficients to the largest, unless one factor is very short."""
    if short.length() <= _SHORT or series.length() < _LONG or short.height_bits() > _LONG // 2:
        return short * series
    rest = _product(short.right_shift(_SHORT), series)
    return short.truncate(_SHORT) * series + rest.left_shift(_SHORT)


def _norm(p: fmpz_poly) -> arb:
    return arb(fmpz(p.length()) << p.height_bits())
