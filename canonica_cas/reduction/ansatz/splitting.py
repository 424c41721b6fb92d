"""Letters that split over a larger number field, where an ansatz must see their factors."""

from __future__ import annotations

from collections.abc import Iterable

from canonica_cas.algebra.dlog import SplitLetterError
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.errors import Reason, UndecidedError
from canonica_cas.reduction.fields import splitting_field


def require_whole(factors: Iterable[Factor], factorizer: Factorizer) -> None:
    """Raise SplitLetterError for the first factor that a square root splits."""
    for factor in sorted(factors):
        nonlinear = factor.variables and 1 not in factor.degrees[: len(factor.ring.names)]
        if nonlinear and splitting_field(factor, factorizer) is not None:
            raise SplitLetterError(factor)


def wider_ring(letter: Factor, factorizer: Factorizer) -> Ring:
    """The letter's ring, with a square root over which it splits."""
    if (field := splitting_field(letter, factorizer)) is None:
        place = f"{letter_text(letter)} = 0"
        message = f"the branches of {place} differ, and no square root of a number separates them"
        raise UndecidedError(Reason("letter-does-not-split", message, place=place))
    return letter.ring.over(field)
