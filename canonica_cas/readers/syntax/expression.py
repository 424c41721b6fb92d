"""The parser for rational expressions, in the syntax of Mathematica, Maple, SymPy and FORM.

Polynomials are built at once. Divisions are kept in a small tree, so that all the denominators
of a file can be factorized in one batch before anything is cancelled.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from flint import fmpq, fmpz

from canonica_cas.algebra.polynomial import Polynomial, is_number
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.root_reading import MissingRootError, SquareRoots
from canonica_cas.readers.syntax.bounded_arithmetic import (
    Expander,
    Integral,
    NotLinearError,
    Product,
    Sum,
    Tree,
    added,
    is_polynomial,
)
from canonica_cas.readers.syntax.decoding import UNDECODED
from canonica_cas.readers.syntax.integrals import INTEGRAL, key_of
from canonica_cas.readers.syntax.named_characters import UNKNOWN
from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.plain import Outline, PlainReader
from canonica_cas.readers.syntax.source import Span
from canonica_cas.readers.syntax.words import ARITIES, CALL, NAME, NUMBER, spelled
from canonica_cas.runtime.limits import LimitError, Limits

_TOKEN = re.compile(rf"\s*([-+*/^()]|({NUMBER})|({CALL})|({NAME})|\S|\Z)")
_NUMBER, _CALL, _NAME = 2, 3, 4
_DECIMAL = re.compile(r"([0-9]*)\.?([0-9]*)[`0-9.]*(?:(?:[eE]|\*\^)([-+]?[0-9]+))?")
_BARE_POWER_OF_TEN = re.compile(r"[eE][-+]?[0-9]")
_FUNCTION = lazy_pattern(r"(?:arc|a)?(?:sin|cos|tan)h?|log|ln|exp|abs|polylog|zeta|Symbol|Float")
_CURES = {
    "d?[Ll]og|ln": "a logarithm is read only in one matrix of logarithms for all the variables",
    "O|Series(?:Data)?": "a series that is cut off is not the system; give the exact entries",
    "SparseArray": "let Mathematica write out one with patterns or bands, with Normal",
    r"\w+Box": "save the expression in InputForm",
    ".*": "let the program that wrote it give rational functions",
}
_ENDS = frozenset({"+", "-", ")", "]", ",", ""})
_REMEMBERED = 400
_FAULTS = (ZeroDivisionError, LimitError, NotLinearError, RecursionError)


def _cause(error: Exception) -> str:
    if isinstance(error, NotLinearError):
        return "this is not linear in the integrals"
    if isinstance(error, RecursionError):
        return "brackets are nested too deeply for Python's stack"
    return "division by zero" if isinstance(error, ZeroDivisionError) else str(error)


def _cure(function: str) -> str:
    return next(f"; {cure}" for pattern, cure in _CURES.items() if re.fullmatch(pattern, function))


class _SyntaxError(Exception):
    def __init__(self, cause: str, offset: int) -> None:
        self.cause, self.offset = cause, offset


class Parser:
    """Reads expressions into one ring; ``bound`` gives values to further names.

    What ``integrals`` matches is an integral, and makes the expression a ``combination``.
    ``first_decimal`` says where a number with a point was first taken exactly.
    """

    def __init__(
        self,
        ring: Ring,
        limits: Limits,
        bound: Mapping[str, Polynomial] | None = None,
        integrals: re.Pattern[str] | None = None,
    ) -> None:
        self.ring = ring
        self.limits = limits
        self._integrals = integrals
        self.first_decimal: str | None = None
        self._symbols = dict(zip(ring.names, ring.gens, strict=False))
        if (imaginary_unit := ring.square_root(-1)) is not None:
            self._symbols.setdefault("I", imaginary_unit)
        self._symbols.update(bound or {})
        self._atoms = dict(self._symbols)
        self._plain = PlainReader(ring, self._symbols, limits.exponent)
        self.square_roots = SquareRoots(ring, list(self._symbols))
        self._expander = Expander(ring, limits)
        self._short: dict[str, Polynomial | None] = {}
        self._text = self._token = ""
        self._depth = 0

    def parse(self, span: Span) -> Tree:
        self._span, self._depth = span, 0
        self._text = span.text.replace("**", "^ ")
        self._seek(0)
        try:
            self._outline = Outline(self._text, self.limits)
            tree = self._content(0, keep_factors=False)
            if self._token:
                raise self._unexpected()
        except _SyntaxError as error:
            raise span.error(error.cause, error.offset) from None
        except _FAULTS as error:
            at = self._at if isinstance(error, LimitError) else None
            raise span.error(_cause(error), at) from None
        return tree

    def denominators(self) -> Iterable[Polynomial]:
        """The polynomials that the expressions parsed so far divide by."""
        return {str(poly): poly for poly in self._expander.denominators.values()}.values()

    def evaluate(self, tree: Tree, span: Span) -> RationalFunction:
        try:
            return self._expander.value(tree)
        except _FAULTS as error:
            raise span.error(_cause(error)) from None

    def coefficients(
        self, tree: Tree, span: Span, unknowns: str = "integrals"
    ) -> dict[str | None, RationalFunction]:
        """Those that are not zero, by the keys of their integrals; None has the other terms."""
        try:
            return {key: value for key, value in self._expander.combination(tree).items() if value}
        except _FAULTS as error:
            raise span.error(_cause(error).replace("integrals", unknowns)) from None

    def combination(self, tree: Tree, span: Span) -> dict[str, RationalFunction]:
        """The coefficients of an expression in which every term has an integral."""
        coefficients = self.coefficients(tree, span)
        if rest := coefficients.get(None):
            names = (name for k, name in enumerate(self.ring.names) if rest.depends_on(k))
            indexed = list(filter(INTEGRAL.fullmatch, names))
            hint = f"; {', '.join(indexed)} is no master, and no table reduces it" * bool(indexed)
            raise span.error(f"this has a term without an integral of the masters' families{hint}")
        return {key: value for key, value in coefficients.items() if key}

    def rational(self, span: Span) -> RationalFunction:
        return self.evaluate(self.parse(span), span)

    def _seek(self, offset: int) -> None:
        match = _TOKEN.match(self._text, offset)
        assert match
        self._match, self._token = match, match[1]

    def _advance(self) -> None:
        self._seek(self._match.end())

    @property
    def _at(self) -> int:
        return self._match.start(1) if self._token else len(self._text.rstrip())

    def _content(self, start: int, keep_factors: bool) -> Tree:
        """The sum that begins at ``start``. A denominator keeps the factors that it came in."""
        if (end := self._outline.plain_end(start, only_sums=keep_factors)) is not None:
            text = self._text[start:end]
            if len(text) > _REMEMBERED:
                poly = self._plain.read(text)
            elif (poly := self._short.get(text)) is None:
                poly = self._short[text] = self._plain.read(text)
            if poly is not None:
                self._seek(end)
                return poly
        self._seek(start)
        self._descend()
        terms = [self._product(keep_factors)]
        while self._token == "+" or self._token == "-":
            terms.append(self._product(keep_factors))
        self._depth -= 1
        if len(terms) == 1:
            return terms[0]
        others = [term for term in terms if not is_polynomial(term)]
        if len(others) < len(terms):
            others.append(added(self._expanded(term) for term in terms if is_polynomial(term)))
        return others[0] if len(others) == 1 else Sum(others)

    def _expanded(self, tree: Tree) -> Polynomial:
        return tree if isinstance(tree, Polynomial) else self._expander.value(tree).num

    def _descend(self) -> None:
        if self._depth > self.limits.nesting:
            raise LimitError(self.limits, "nesting")
        self._depth += 1

    def _product(self, keep_factors: bool) -> Tree:
        expander = self._expander
        poly: Polynomial | None = None
        factors: list[tuple[Tree, int]] = []
        negative, power = False, 1
        while True:
            negative ^= self._is_negative()
            base = self._atom(keep_factors or power < 0)
            if self._token == "^":
                base, exponent = self._raised(base)
                power *= exponent
            is_expanded = power >= 0 and not keep_factors
            if isinstance(base, Polynomial) and (is_expanded or is_number(base)):
                base = base if power == 1 else expander.power(base, power)
                poly = base if poly is None else expander.times(poly, base)
            else:
                expander.note(base, power)
                factors.append((base, power))
            if self._token in _ENDS:
                break
            power = -1 if self._token == "/" else 1
            if self._token == "*" or self._token == "/":
                self._advance()
            elif not self._span.source.juxtaposition and self._token not in (UNDECODED, "\\"):
                raise _SyntaxError(f"an operator is missing before {self._token!r}", self._at)
        if negative:
            poly = self.ring.constant(-1) if poly is None else -poly
        if poly is not None:
            if not factors:
                return poly
            factors.append((poly, 1))
        return Product(factors)

    def _is_negative(self) -> bool:
        negative = False
        while self._token == "-" or self._token == "+":
            negative ^= self._token == "-"
            self._advance()
        return negative

    def _atom(self, keep_factors: bool) -> Tree:
        match, token, at = self._match, self._token, self._at
        if token == "(":
            return self._closed(self._content(at + 1, keep_factors), ")", at)
        if self._integrals and (integral := self._integrals.match(self._text, at)):
            self._seek(integral.end())
            return Integral(key_of(integral[0]))
        if match[_CALL]:
            return self._call(token[:-1].rstrip(), ")" if token[-1] == "(" else "]", at)
        if not match[_NUMBER] and not match[_NAME]:
            raise self._unexpected()
        self._advance()
        strict = not self._span.source.juxtaposition
        if match[_NUMBER]:
            if self._match[_NUMBER]:
                raise _SyntaxError("two numbers in a row", self._at)
            if _BARE_POWER_OF_TEN.match(self._text, match.end()):
                raise _SyntaxError(f"this could be {token}*10^n or {token}*e; write which", at)
        elif self._token == "[" or (self._token == "(" and (strict or _FUNCTION.fullmatch(token))):
            raise _SyntaxError(f"the function {token} is not supported{_cure(token)}", at)
        if token not in self._atoms:
            value = self._number(token, at) if match[_NUMBER] else self._symbols.get(spelled(token))
            if value is None:
                raise _SyntaxError(f"unknown symbol {token}", at)
            self._atoms[token] = value
        return self._atoms[token]

    def _number(self, token: str, at: int) -> Polynomial:
        match = _DECIMAL.fullmatch(token)
        assert match
        shift = fmpz((match[3] or "0").lstrip("+"))
        if abs(shift) > self.limits.exponent:
            raise LimitError(self.limits, "exponent")
        if "." in token and self.first_decimal is None:
            self.first_decimal = f"{self._span.place(at)}: {token[:40]}"
        digits = fmpz(match[1] + match[2])
        return self.ring.constant(digits * fmpq(10) ** int(shift - len(match[2])))

    def _call(self, function: str, closing: str, at: int) -> Tree:
        arguments = [self._content(self._match.end(), function == "den")]
        while self._token == ",":
            arguments.append(self._content(self._match.end(), True))
        self._closed(arguments[0], closing, at)
        if len(arguments) != ARITIES[function]:
            raise _SyntaxError(f"{function} takes {ARITIES[function]} argument(s)", at)
        if "qrt" in function:
            return self._root(arguments[0], at)
        if function in ("num", "prefactor"):
            return arguments[0]
        self._expander.note(arguments[-1], -1)
        return Product([*((numerator, 1) for numerator in arguments[:-1]), (arguments[-1], -1)])

    def _closed(self, tree: Tree, bracket: str, opening: int) -> Tree:
        if not self._token:
            raise _SyntaxError("this bracket is never closed", opening)
        if self._token != bracket:
            raise self._unexpected()
        self._advance()
        return tree

    def _raised(self, base: Tree) -> tuple[Tree, int]:
        """``(b, k)`` with ``b^k`` equal to ``base`` to the exponent that follows."""
        at = self._at
        self._descend()
        self._advance()
        sign = -1 if self._is_negative() else 1
        tree = self._atom(False)
        if self._token == "^":
            tree = Product([self._raised(tree)])
        self._depth -= 1
        exponent = self._expander.value(tree).as_number()
        if exponent is None:
            raise _SyntaxError("an exponent must be a number", at)
        if abs(exponent) > self.limits.exponent:
            raise _SyntaxError(str(LimitError(self.limits, "exponent")), at)
        if exponent.q == 2:
            return self._root(base, at), sign * int(exponent.p)
        if exponent.q != 1:
            raise _SyntaxError("an exponent must be an integer, or half of one", at)
        return base, sign * int(exponent.p)

    def _root(self, radicand: Tree, at: int) -> Tree:
        value = self._expander.value(radicand)
        if (number := value.as_number()) is not None:
            if (root := self.ring.square_root(int(number.p * number.q))) is None:
                cause = "a number under a root must be plain, and at most 8 may be independent"
                raise _SyntaxError(cause, at)
            return root / number.q
        try:
            found = self.square_roots(value)
        except MissingRootError as missing:
            raise MissingRootError(str(self._span.error(str(missing), at)), missing.ring) from None
        if not found.den:
            return found.num
        self._expander.note(denominator := self.ring.expand(found.den), -1)
        return Product([(found.num, 1), (denominator, -1)])

    def _unexpected(self) -> _SyntaxError:
        if not self._token:
            return _SyntaxError("an expression is missing here", self._at)
        if named := UNKNOWN.match(self._text, self._at):
            character = "this character" if named[1] == "u" else rf"\[{named[1]}]"
            return _SyntaxError(f"{character} is no letter and no operator that is read", self._at)
        if self._token == UNDECODED:
            return _SyntaxError("a character that cannot be read; save the file as UTF-8", self._at)
        return _SyntaxError(f"unexpected {self._token!r}", self._at)
