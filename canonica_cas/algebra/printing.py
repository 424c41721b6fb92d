"""Rational functions as text in Mathematica's syntax, factored the way a paper would print them."""

from __future__ import annotations

import re
from functools import lru_cache

from canonica_cas.algebra.polynomial import Polynomial, content, is_number
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Factor, Ring

# Larger numerators only have their monomial factors taken out: nobody reads them.
_FACTORED_TERMS = 400
_REMEMBERED_TERMS = 20
_OTHER_SIGNS = str.maketrans("+-", "-+")


def polynomial_text(poly: Polynomial) -> str:
    """A sum of monomials in FLINT's names, by increasing degree."""
    terms = str(poly).replace(" - ", " + -").split(" + ")
    if len(terms) > 1:
        degrees = list(map(sum, poly.monoms()))
        terms = [terms[k] for k in sorted(range(len(terms)), key=degrees.__getitem__)]
    return " + ".join(terms).replace(" + -", " - ")


def letter_value(letter: Factor) -> RationalFunction:
    """A letter with the sign that it is reported with: ``1 - x`` rather than ``x - 1``."""
    return RationalFunction(letter.ring, letter.poly * _oriented_factor(letter)[0])


def letter_text(letter: Factor) -> str:
    return letter.ring.spell(_oriented_factor(letter)[1])


def text(value: RationalFunction) -> str:
    """The function in the user's names."""
    if (number := value.as_number()) is not None:
        return str(number)
    return value.ring.spell(neutral_text(value))


def printed_sign(value: RationalFunction) -> int:
    return -1 if neutral_text(value).startswith("-") else 1


def radicand_text(value: RationalFunction) -> str:
    """``neutral_text`` with a leading minus moved into a sum: ``s*(s - 4)``, not ``-s*(4 - s)``."""
    plain = neutral_text(value)

    def positive_first(terms: str) -> str:
        signed = re.findall(r"[-+]? ?[^-+ ]+", terms if terms[0] == "-" else f"+ {terms}")
        signed = sorted((term.replace(" ", "") for term in signed), key=lambda term: term[0] == "-")
        return " ".join(f"{term[0]} {term[1:]}" for term in signed).removeprefix("+ ")

    if "(" not in plain:
        return plain if positive_first(plain)[0] == "-" else positive_first(plain)
    for factor in re.finditer(r"\((.*?)\)", plain) if plain[0] == "-" else ():
        if " - " in factor[1]:
            turned = positive_first(polynomial_text(-value.ring.load(factor[1])))
            return plain[1 : factor.start(1)] + turned + plain[factor.end(1) :]
    return plain


def neutral_text(value: RationalFunction) -> str:
    """The function in FLINT's names: only integers, names, brackets and ``+ - * / ^``."""
    if (number := value.as_number()) is not None:
        return str(number)
    scale = content(value.num)
    if not value.den and scale.q == 1 and value.num.total_degree() == 1:
        return polynomial_text(value.num)
    primitive = value.num / scale
    is_short = len(primitive) <= _REMEMBERED_TERMS
    sign, above = (
        _short_numerator(value.ring, str(primitive)) if is_short else _numerator(primitive)
    )
    below = [str(scale.q)] * (scale.q != 1)
    for factor, power in sorted(value.den.items()):
        turn, base = _oriented_factor(factor)
        sign *= turn**power
        below.append(_power(base, power))
    if abs(scale.p) != 1 or not above:
        above = (str(abs(scale.p)), *above)
    top = ("-" if scale * sign < 0 else "") + "*".join(above)
    if not below:
        return polynomial_text(value.num) if len(above) == 1 and top[-1] == ")" else top
    return f"{top}/{below[0]}" if len(below) == 1 else f"{top}/({'*'.join(below)})"


def _oriented(poly: Polynomial) -> tuple[int, str]:
    """The sign after which a polynomial starts with a positive term, and its text then."""
    plain = polynomial_text(poly)
    return (-1, plain[1:].translate(_OTHER_SIGNS)) if plain[0] == "-" else (1, plain)


@lru_cache(maxsize=4096)
def _oriented_factor(factor: Factor) -> tuple[int, str]:
    return _oriented(factor.poly)


@lru_cache(maxsize=4096)
def _short_numerator(ring: Ring, primitive: str) -> tuple[int, tuple[str, ...]]:
    return _numerator(ring.load(primitive))


def _numerator(poly: Polynomial) -> tuple[int, tuple[str, ...]]:
    """A sign and the powers of the factors, for a primitive polynomial."""
    monomial = poly.term_content()
    poly /= monomial
    factors = [(poly, 1)]
    if (degree := poly.total_degree()) != 1 and len(poly) <= _FACTORED_TERMS:
        factors = poly.factor()[1] if degree else []
    sign, parts = 1, []
    for factor, power in factors:
        turn, base = _oriented(factor if factor == poly else factor / content(factor))
        sign *= turn**power
        parts.append(_power(base, power))
    parts.sort(key=lambda part: (len(part), part))
    return sign, tuple(parts if is_number(monomial) else [str(monomial), *parts])


def _power(base: str, exponent: int) -> str:
    base = f"({base})" if " " in base else base
    return base if exponent == 1 else f"{base}^{exponent}"
