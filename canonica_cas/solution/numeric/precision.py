"""The working precision: it rises until the balls of a result are as small as was asked."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from math import ceil, log2
from typing import TypeVar

from flint import acb, arb, ctx

from canonica_cas.errors import InputError, Reason, UndecidedError
from canonica_cas.runtime.limits import LimitError, Limits

Value = TypeVar("Value")

GUARD_BITS = 64
_ATTEMPTS = 7
_SPARE_BITS = 16


class PrecisionError(ArithmeticError):
    """The working precision cannot tell two numbers apart."""


def checked_digits(digits: int, limits: Limits) -> int:
    if not isinstance(digits, int) or digits < 1:
        raise InputError(f"digits must be a positive integer, not {digits!r}")
    if digits > limits.digits:
        raise LimitError(limits, "digits")
    return digits


def to_digits(
    digits: int,
    compute: Callable[[], Value],
    balls: Callable[[Value], Iterable[acb]],
    guard: int = GUARD_BITS,
) -> Value:
    """Repeat a computation with more precision until its balls are good to ``digits``.

    A ball around zero passes with a radius under ``10^-(digits + 10)``.
    """
    bits = ceil(digits * log2(10)) + guard
    for attempt in range(_ATTEMPTS):
        with ctx.workprec(bits):
            try:
                value = compute()
                parts = (part for ball in balls(value) for part in (ball.real, ball.imag))
                missing = max((_missing_bits(part, digits) for part in parts), default=0)
            except PrecisionError:
                missing = max(bits // 2, GUARD_BITS)
        if not missing:
            return value
        bits += min(missing, 2 * bits) + (_SPARE_BITS << attempt)
    cause = f"{digits} digits were not reached: the path comes too close to a singularity"
    raise UndecidedError(Reason("precision", cause))


def magnitude(x: arb | acb) -> int:
    """An ``e`` with ``|x| < 2^e``, which is sharp unless the ball is exactly zero."""
    mantissa, exponent = x.abs_upper().man_exp()
    return int(exponent) + mantissa.bit_length()


def _missing_bits(x: arb, digits: int) -> int:
    if not x.is_finite():
        raise PrecisionError
    allowed = arb(10) ** -(digits + 3) * (1e-7 if x.contains(0) else x.abs_lower())
    return 0 if x.rad() < allowed else max(1, magnitude(x.rad() / allowed))
