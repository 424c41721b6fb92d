"""A sum of products times cofactors, in Horner's way, as assignments to FORM's dollar variables.

To bring ``sum_k p_k / q_k`` to one denominator, each ``p_k`` is multiplied by the factors that
``q_k`` lacks: its cofactor. Summands that lack the same factor are added before it multiplies them.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from heapq import heapify, heappop, heappush
from itertools import combinations
from typing import NamedTuple

from canonica_cas.backends.packed_powers import mask, unpacked


class _Sum(NamedTuple):
    """Products as text, and inner sums by their cofactors."""

    products: str
    inner: dict[int, _Sum]


class Nesting:
    """``names`` has the factors by their fields in ``packed_powers``.

    The ``monomials`` among them add no terms, so they multiply each product at once. The rest of a
    cofactor becomes a set of bits, with one bit for each power of each factor.
    """

    def __init__(self, names: Mapping[int, str], monomials: Iterable[int]) -> None:
        self._names, self._monomials = names, mask(monomials)
        self._bits: dict[int, list[int]] = {field: [0] for field in names}
        self._field_of_bit: list[int] = []
        self._as_text = cache(self._text_of)
        self._as_bits = cache(self._bits_of)
        self._as_names = cache(self._names_of)

    def assignments(self, products: Iterable[tuple[str, int]]) -> list[str]:
        """Statements ``$s<n> = <sum>``, of which the last leaves the whole sum in ``$s0``.

        The products come as text, with their packed cofactors. No factor divides all of those.
        """
        sums: dict[int, str] = {}
        for text, cofactor in products:
            if monomial := cofactor & self._monomials:
                # The first factors of a product multiply once, and not for every term.
                number, times, rest = text.partition("*")
                text = f"{number}{self._as_text(monomial)}{times}{rest}"
            bits = self._as_bits(cofactor - monomial)
            sums[bits] = sums.get(bits, "") + text
        steps: list[str] = []
        self._assign(_nested({bits: _Sum(text, {}) for bits, text in sums.items()}), 0, steps)
        return steps

    def _assign(self, whole: _Sum, first_free: int, steps: list[str]) -> None:
        text = whole.products
        for n, (bits, inner) in enumerate(whole.inner.items(), first_free):
            self._assign(inner, n, steps)
            *first, last = self._as_names(bits)
            for name in first:
                steps.append(f"$s{n} = $s{n}*{name}")
            text += f"+$s{n}*{last}"
        steps.append(f"$s{first_free} = {text}")

    def _text_of(self, powers: int) -> str:
        return "".join(f"*{self._names[f]}" + f"^{k}" * (k > 1) for f, k in unpacked(powers))

    def _bits_of(self, powers: int) -> int:
        bits = 0
        for field, power in unpacked(powers):
            up_to = self._bits[field]
            while len(up_to) <= power:
                up_to.append(up_to[-1] | 1 << len(self._field_of_bit))
                self._field_of_bit.append(field)
            bits |= up_to[power]
        return bits

    def _names_of(self, bits: int) -> list[str]:
        """The factors from the last field down."""
        fields = []
        while bits:
            fields.append(self._field_of_bit[top := bits.bit_length() - 1])
            bits ^= 1 << top
        return [self._names[field] for field in sorted(fields, reverse=True)]


def _nested(sums: dict[int, _Sum]) -> _Sum:
    """Join the two sums whose cofactors share the most, until one without a cofactor is left.

    A sum grows with each factor that multiplies it, so the shared factors should come last.
    """
    pairs = [(-(a & b).bit_count(), a, b) for a, b in combinations(sums, 2)]
    heapify(pairs)
    while len(sums) > 1:
        _, a, b = heappop(pairs)
        if a in sums and b in sums:
            shared = a & b
            joined = {c ^ shared: sums.pop(c) for c in (a, b) if c != shared}
            if shared not in sums:
                for other in sums:
                    heappush(pairs, (-(shared & other).bit_count(), shared, other))
                sums[shared] = _Sum("", {})
            sums[shared].inner.update(joined)
    return sums[0]
