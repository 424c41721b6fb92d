"""``G`` and ``H`` as SymPy functions that ``evalf`` turns into numbers, off their branch cuts.

Each still equals ``sympy.Function`` of its name, so a program may match and replace it as such.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from math import ceil, factorial, log10
from typing import Any

import sympy
from flint import acb, ctx

from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.sympy_bridge import from_sympy
from canonica_cas.solution.numeric.constants import goncharov
from canonica_cas.solution.numeric.precision import to_digits
from canonica_cas.solution.points import ball, real_sign

_SPARE_DIGITS = 10


@cache
def function(name: str) -> Any:
    """The undefined function of a name, with numbers if it is ``G`` or ``H``."""
    head = sympy.Function(name)
    if name in ("G", "H"):
        # SymPy's cache would hand out an equal call of the user's own function, with no numbers.
        head.__new__ = lambda cls, *x, **_: sympy.Expr.__new__(cls, *map(sympy.sympify, x))
        head._eval_evalf = _evaluated
        head.is_number = property(lambda call: all(x.is_number for x in call.args))
    return head


@lru_cache(maxsize=4096)
def _evaluated(call: Any, bits: int) -> Any:
    digits, ring = ceil(bits * log10(2)), Ring.of(["t"], field=NumberField((-1,)))
    numbers = [x if x.is_Rational else x.evalf(digits + _SPARE_DIGITS) for x in call.args]
    parts = [x.as_real_imag() for x in numbers]
    if not all(x.is_Number and x.is_finite for pair in parts for x in pair):
        return None
    *word, x = (from_sympy(ring, sympy.Rational(a) + sympy.I * sympy.Rational(b)) for a, b in parts)
    if not x:
        return sympy.S.Zero if any(word) else None
    scaled = [a / x for a in word]
    on_path = any(real_sign(a) == 1 == real_sign(1 - a) for a in scaled)
    if on_path or scaled[0] == 1 or (not word[-1] and real_sign(x) == -1):
        return None
    sign = (-1) ** word.count(x**0) if call.name == "H" else 1
    value = to_digits(digits, lambda: _with_trailing_zeros(scaled, x) * sign, lambda z: [z])
    with ctx.workprec(bits):
        texts = (
            "0" if p.contains(0) else p.str(digits + 3, radius=False)
            for p in (value.real, value.imag)
        )
        real, imaginary = (sympy.Float(text, precision=bits) for text in texts)
    return real + sympy.I * imaginary


def _with_trailing_zeros(scaled: Sequence[RationalFunction], x: RationalFunction) -> acb:
    """``G(w, 0^n; x) = sum_k log(x)^k / k! G(w/x, 0^(n - k); 1)`` if ``w`` does not end in 0."""
    total, word, k = acb(0), list(scaled), 0
    while True:
        total += (goncharov(word) if word else 1) * ball(x).log() ** k / factorial(k)
        if not word or word.pop():
            return total
        k += 1
