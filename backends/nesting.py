"""A sum of products times cofactors, in Horner's way, as assignments to FORM's dollar variables.

To bring ``sum_k p_k / q_k`` to one denominator, each ``p_k`` is multiplied by the factors that
``q_k`` lacks: its cofactor. Summands that lack the same factor are added before it multiplies them.
A cofactor is a set of bits, with one bit for each power of each factor.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heappush
from itertools import combinations
from typing import NamedTuple


class _Sum(NamedTuple):
    """Products as text, and inner sums by their cofactors."""

    products: str
    inner: dict[int, _Sum]


def assignments(products: Mapping[int, str], factors: Sequence[str]) -> list[str]:
    """Statements ``$s<n> = <sum>``, of which the last leaves the whole sum in ``$s0``.

    ``products`` has the summands by their cofactors, which share no bit. ``factors`` has a name for
    each bit.
    """
    steps: list[str] = []

    def assign(whole: _Sum, first_free: int) -> None:
        text = whole.products
        for n, (cofactor, inner) in enumerate(whole.inner.items(), first_free):
            assign(inner, n)
            while cofactor != 1 << (bit := cofactor.bit_length() - 1):
                steps.append(f"$s{n} = $s{n}*{factors[bit]}")
                cofactor ^= 1 << bit
            text += f"+$s{n}*{factors[bit]}"
        steps.append(f"$s{first_free} = {text}")

    assign(_nested({cofactor: _Sum(text, {}) for cofactor, text in products.items()}), 0)
    return steps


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
