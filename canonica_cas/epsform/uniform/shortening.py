"""Shorter coefficients in ``T^-1``, where its zeros leave a choice.

A row may take a multiple of any row that holds no other masters. The multiples that are tried
cancel the first or the last term of a coefficient.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.polynomial import Polynomial, content
from canonica_cas.algebra.rational import RationalFunction, least_multiple

_ENTRIES_TRIED = 2
# Nobody reads a row with more terms, and trying its multiples is slow.
_LONGEST_ROW = 600


def shortening_multiple(
    rows: Sequence[Row], steps: Sequence[Row], symbols: Sequence[int]
) -> RationalFunction | None:
    """A ``t`` free of the ``symbols`` for which the ``rows + t steps`` are shorter, if found."""
    if not all(step.keys() <= row.keys() for row, step in zip(rows, steps, strict=True)):
        return None
    pairs = [(row[j], v) for row, step in zip(rows, steps, strict=True) for j, v in step.items()]
    pairs.sort(key=lambda pair: len(pair[1].num))
    best, shortest = None, sum(_length(value) for value, _ in pairs)
    tried = (t for pair in pairs[:_ENTRIES_TRIED] for t in _cancelling(*pair, symbols))
    for t in dict.fromkeys(tried):
        if (length := sum(_length(value + step * t) for value, step in pairs)) < shortest:
            best, shortest = t, length
    return best


def shortened(s: Matrix, symbols: Sequence[int]) -> Matrix:
    """A matrix ``C`` free of the ``symbols``, with no new entry in ``C S`` and shorter ones."""
    rows, change = list(s.rows), list(Matrix.identity(s.ring, s.height).rows)
    short = [
        i for i, row in enumerate(rows) if sum(len(v.num) for v in row.values()) < _LONGEST_ROW
    ]
    short.sort(key=lambda i: len(rows[i]))
    for i in short:
        improved = True
        while improved:
            improved = False
            for k in reversed(short):
                if k != i and (t := shortening_multiple([rows[i]], [rows[k]], symbols)):
                    weights = Matrix.from_lists(s.ring, [[1, t]])
                    for table in rows, change:
                        [table[i]] = (weights @ Matrix(s.ring, [table[i], table[k]], s.width)).rows
                    improved = True
    return Matrix(s.ring, change, s.height)


def _length(value: RationalFunction) -> int:
    """About the number of characters in print."""
    if not value:
        return 0
    number = content(value.num)
    factors = sum(len(factor.key[2]) + power for factor, power in value.den.items())
    return len(str(value.num / number)) + len(str(abs(number))) + factors


def _cancelling(
    value: RationalFunction, step: RationalFunction, symbols: Sequence[int]
) -> Iterator[RationalFunction]:
    """The ``t`` with which ``value + t step`` loses the first or last monomial of ``step``."""
    ring = value.ring
    poles = least_multiple([value.den, step.den])
    common = RationalFunction.product(
        ring, {f: k for f, k in poles.items() if any(f.degrees[s] for s in symbols)}
    )
    value, step = value * common, step * common

    def coefficient(of: RationalFunction, monomial: Polynomial) -> RationalFunction:
        part = (of.num // monomial).subs(dict.fromkeys(symbols, 0))
        return RationalFunction.cancelled(ring, part, of.den)

    for position in 0, len(step.num) - 1:
        exponents = [k * (s in symbols) for s, k in enumerate(step.num.monomial(position))]
        monomial = ring.context.term(1, exponents)
        if part := coefficient(value, monomial):
            yield -part / coefficient(step, monomial)
