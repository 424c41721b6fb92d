"""Rational functions as text in Mathematica's syntax, factored the way a paper would print them."""

from __future__ import annotations

from functools import lru_cache

from canonica_cas.algebra.polynomial import Polynomial, content, is_number
from canonica_cas.algebra.rational import Rational
from canonica_cas.algebra.ring import Factor, Ring

# Larger numerators only have their monomial factors taken out: nobody reads them.
_FACTORED_TERMS = 400


def polynomial_text(poly: Polynomial) -> str:
    """A sum of monomials in FLINT's names, by increasing degree."""
    terms = str(poly).replace(" - ", " + -").split(" + ")
    return " + ".join(terms[k] for k in _reading_order(poly) or [0]).replace(" + -", " - ")


def _reading_order(poly: Polynomial) -> list[int]:
    degrees = [sum(monomial) for monomial in poly.monoms()]
    return sorted(range(len(degrees)), key=degrees.__getitem__)


def letter_value(letter: Factor) -> Rational:
    """A letter with the sign that it is reported with: ``1 - x`` rather than ``x - 1``."""
    poly = letter.poly
    return Rational(letter.ring, poly if poly.coeffs()[_reading_order(poly)[0]] > 0 else -poly)


def letter_text(letter: Factor) -> str:
    return letter.ring.spell(polynomial_text(letter_value(letter).num))


def text(value: Rational) -> str:
    """The function in the user's names."""
    return value.ring.spell(neutral_text(value))


def neutral_text(value: Rational) -> str:
    """The function in FLINT's names: only integers, names, brackets and ``+ - * / ^``."""
    if (number := value.as_number()) is not None:
        return str(number)
    if not value.den and value.num.total_degree() == 1 and "/" not in str(value.num):
        return polynomial_text(value.num)
    scale = content(value.num)
    above = _numerator(value.ring, str(value.num / scale))
    below = [_power(f.poly, k) for f, k in sorted(value.den.items())]
    if abs(scale.p) != 1 or not above:
        above = (str(abs(scale.p)), *above)
    if scale.q != 1:
        below.insert(0, str(scale.q))
    top = ("-" if scale < 0 else "") + "*".join(above)
    if not below:
        return polynomial_text(value.num) if len(above) == 1 and top[-1] == ")" else top
    return f"{top}/{below[0]}" if len(below) == 1 else f"{top}/({'*'.join(below)})"


@lru_cache(maxsize=4096)
def _numerator(ring: Ring, primitive: str) -> tuple[str, ...]:
    poly = ring.load(primitive)
    monomial = poly.term_content()
    poly /= monomial
    parts = [] if is_number(monomial) else [str(monomial)]
    if len(poly) > _FACTORED_TERMS:
        return (*parts, _power(poly, 1))
    factors = [(f / content(f), k) for f, k in poly.factor()[1]]
    factors.sort(key=lambda item: (len(item[0]), str(item[0])))
    return (*parts, *(_power(f, k) for f, k in factors))


def _power(poly: Polynomial, exponent: int) -> str:
    base = polynomial_text(poly) if len(poly) == 1 else f"({polynomial_text(poly)})"
    return base if exponent == 1 else f"{base}^{exponent}"
