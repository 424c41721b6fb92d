"""The expansion as a recursion, for when its terms are too many to write out.

On a leg, ``v[i, k] = rest[i, k] + sum_n Int_n sum_j A_n[i, j] v[j, k - 1]``, where ``rest`` is the
same for the later legs, and the constants ``c`` after the last. That is as long as the residues.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from canonica_cas.solution.iterated.expansion import Functions, Kernel
from canonica_cas.solution.iterated.laurent import Series

MOST_TERMS = 200_000
"""Of an expansion that is written out unless its terms are asked for."""


def by_leg(functions: Functions) -> list[list[Kernel]]:
    """The kernels of each factor ``W``, from the outermost."""
    legs = groupby(functions.kernels, lambda kernel: kernel.leg and kernel.leg.variable)
    return [list(kernels) for _, kernels in legs]


def is_long(functions: Functions, constants: Sequence[Series], orders: Sequence[int]) -> bool:
    """Whether the expansion would pass ``MOST_TERMS`` if no sum of products of residues vanished.

    A word then matters only by the set of masters that it reaches, and by the orders left.
    """
    low = min(c.valuation for c in constants)
    words = Counter((frozenset([i]), k - low) for i, k in enumerate(orders) if k >= low)
    for kernels in by_leg(functions):
        level = words
        while level and words.total() <= MOST_TERMS:
            longer: Counter[tuple[frozenset[int], int]] = Counter()
            for (masters, left), count in level.items():
                for kernel in kernels if left else ():
                    if reached := frozenset().union(*(kernel.residue.rows[i] for i in masters)):
                        longer[reached, left - 1] += count
            words, level = words + longer, longer
    terms = (
        count * len({key for j in masters for key in constants[j].terms if key[0] <= low + left})
        for (masters, left), count in words.items()
    )
    return words.total() > MOST_TERMS or sum(terms) > MOST_TERMS
