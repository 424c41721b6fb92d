"""Goncharov polylogarithms at 1, exactly, in ``Pi``, ``Zeta[n]``, logarithms and ``Li_n(1/2)``.

Words in 0 and 1 are multiple zeta values, and words in 0, 1 and -1 alternating ones. Their
relations are the shuffle, stuffle and doubling identities. What these leave keeps the name ``G``.
See Blümlein, Broadhurst and Vermaseren, "The multiple zeta value data mine", arXiv:0907.2557.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from math import factorial
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mat

from canonica_cas.algebra.numbers import small_factors
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.solution.iterated.laurent import Series
from canonica_cas.solution.points import real_sign

Word: TypeAlias = tuple[Any, ...]
NestedSum: TypeAlias = tuple[tuple[int, int], ...]
"""The exponents and signs of a nested sum, from the outside in."""

# Beyond these weights the relations take minutes to solve.
_HIGHEST_WEIGHT = {(0, 1): 11, (-1, 0, 1): 7}


def i_pi(ring: Ring) -> Series:
    unit = ring.square_root(-1)
    assert unit is not None
    return Series.atom(ring, "Pi") * RationalFunction(ring, unit)


def zeta(ring: Ring, n: int) -> Series:
    if n % 2:
        return Series.atom(ring, "Zeta", n)
    factor: fmpq = abs(fmpq.bernoulli(n)) * 2 ** (n - 1) / factorial(n)
    return Series.atom(ring, "Pi", exponent=n) * factor


def logarithm(value: RationalFunction) -> Series:
    """The principal logarithm; that of a root of a rational number in logarithms of primes."""
    ring = value.ring
    if real_sign(value) == -1:
        return logarithm(-value) + i_pi(ring)
    if (square := (value * value).as_number()) is None:
        return Series.atom(ring, "Log", value)
    powers = [*small_factors(square.p), *((p, -k) for p, k in small_factors(square.q))]
    number = partial(RationalFunction.number, ring)
    parts = [Series.atom(ring, "Log", number(int(p))) * fmpq(k, 2) for p, k in powers]
    if square < 0:
        over_i = -i_pi(ring).terms.popitem()[1]
        parts.append(i_pi(ring) * fmpq(real_sign(value * over_i) or 0, 2))
    return Series.total(ring, parts)


def at_one(ring: Ring, word: Word) -> Series:
    """``G(word; 1)`` with ``G(0; 1) = G(1; 1) = 0``. No index may lie between 0 and 1."""
    return _regularized(ring, tuple(_plain(index) for index in word))


def _plain(index: Any) -> Any:
    number = index.as_number() if isinstance(index, RationalFunction) else None
    return int(number) if number is not None and number.q == 1 else index


@cache
def _regularized(ring: Ring, word: Word) -> Series:
    if not word:
        return Series.number(ring, 1)
    if word[0] == 1 or word[-1] == 0:
        letter, rest = (word[:1], word[1:]) if word[0] == 1 else (word[-1:], word[:-1])
        others = Counter(_shuffle(letter, rest))
        own = others.pop(word)
        parts = (_regularized(ring, other) * fmpq(-n, own) for other, n in others.items())
        return Series.total(ring, parts)
    if 2 in word and set(word) <= {0, 1, 2}:
        return _regularized(ring, tuple(1 - a for a in reversed(word))) * fmpq(-1) ** len(word)
    for letters, highest in _HIGHEST_WEIGHT.items():
        if set(word) <= set(letters) and len(word) <= highest:
            return _table(ring, letters, len(word))[word]
    if len(word) == 1:
        return logarithm(1 - (RationalFunction.number(ring, 0) + word[0]).inverse())
    return _named(ring, word)


def _named(ring: Ring, word: Word) -> Series:
    return Series.atom(ring, "G", *(RationalFunction.number(ring, 0) + a for a in (*word, 1)))


@cache
def _table(ring: Ring, letters: tuple[int, ...], weight: int) -> dict[Word, Series]:
    """The convergent words of one weight."""
    words = _convergent(letters, weight)
    relations = list(_relations(ring, letters, weight))
    known = sorted({key for _, value in relations for key in value.terms})
    column = {item: j for j, item in enumerate([*words, *known])}
    matrix = fmpq_mat(len(relations), len(column))
    for i, (left, right) in enumerate(relations):
        for word, n in left.items():
            if n:
                matrix[i, column[word]] = n
        for key, value in right.terms.items():
            matrix[i, column[key]] = -value.num.leading_coefficient()
    values = [_named(ring, word) for word in words]
    values += [Series(ring, {key: RationalFunction.number(ring, 1)}) for key in known]
    echelon, rank = matrix.rref()
    for row in echelon.tolist()[:rank]:
        (pivot, _), *rest = ((j, c) for j, c in enumerate(row) if c)
        values[pivot] = Series.total(ring, (values[j] * -c for j, c in rest))
    return dict(zip(words, values, strict=False))


def _convergent(letters: tuple[int, ...], weight: int) -> list[Word]:
    """The deepest first, so that what stays unreduced is as shallow as it can be."""
    words = (w for w in product(letters, repeat=weight) if w[0] != 1 and w[-1] != 0)
    return sorted(words, key=lambda w: (w.count(0), w))


def _relations(
    ring: Ring, letters: tuple[int, ...], weight: int
) -> Iterator[tuple[Counter[Word], Series]]:
    """Combinations of words, with their values."""
    zero = Series(ring, {})
    for light in range(1, weight // 2 + 1):
        for u, v in product(_convergent(letters, light), _convergent(letters, weight - light)):
            value = _regularized(ring, u) * _regularized(ring, v)
            yield Counter(_shuffle(u, v)), value
            yield _stuffle(u, v), value
    if weight > 1:
        for v in _convergent(letters, weight - 1):
            difference = _stuffle((1,), v)
            difference.subtract(_shuffle((1,), v))
            yield difference, zero
        yield Counter([(0,) * (weight - 1) + (1,)]), zeta(ring, weight) * -1
    if -1 not in letters:
        return
    for word in _convergent((0, 1), weight):
        signed = product(*((1, -1) if a else (0,) for a in word))
        doubling = Counter(dict.fromkeys(signed, 2 ** word.count(0)))
        doubling[word] -= 1
        yield doubling, zero
    if weight == 1:
        yield Counter([(-1,)]), logarithm(RationalFunction.number(ring, 2))
    elif weight > 3:
        half = Series.atom(ring, "PolyLog", weight, RationalFunction.number(ring, fmpq(1, 2)))
        yield Counter([(-1,) + (1,) * (weight - 1)]), half * (-1) ** (weight + 1)


def _shuffle(u: Word, v: Word) -> list[Word]:
    if not u or not v:
        return [u + v]
    return [u[:1] + w for w in _shuffle(u[1:], v)] + [v[:1] + w for w in _shuffle(u, v[1:])]


def _stuffle(u: Word, v: Word) -> Counter[Word]:
    """``G(u) G(v)`` as a product of nested sums; a word is ``(-1)^depth`` times its sum."""
    a, b = _as_sum(u), _as_sum(v)
    found: Counter[Word] = Counter()
    for nested in _merged(a, b):
        word, index = [], 1
        for exponent, sign in nested:
            index *= sign
            word += [0] * (exponent - 1) + [index]
        found[tuple(word)] += (-1) ** (len(a) + len(b) - len(nested))
    return found


def _as_sum(word: Word) -> NestedSum:
    nested, exponent, before = [], 1, 1
    for index in word:
        if index:
            nested.append((exponent, index * before))
            exponent, before = 0, index
        exponent += 1
    return tuple(nested)


def _merged(a: NestedSum, b: NestedSum) -> list[NestedSum]:
    if not a or not b:
        return [a + b]
    both = (a[0][0] + b[0][0], a[0][1] * b[0][1])
    choices = (a[0], a[1:], b), (b[0], a, b[1:]), (both, a[1:], b[1:])
    return [(head, *tail) for head, x, y in choices for tail in _merged(x, y)]
