"""Partial fractions in several variables."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.engines import Engines
from canonica_cas.backends.ideals import Ideals
from canonica_cas.epsform.ansatz.leinartas import Leinartas
from canonica_cas.errors import InputError
from canonica_cas.readers.roles import names_of
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.source import Source
from canonica_cas.readers.syntax.words import field_of, names_in
from canonica_cas.runtime.options import Options, PathLike

WeightedFraction = tuple[RationalFunction, RationalFunction]
"""A coefficient that is free of the variables, and the Leinartas function that it multiplies."""


def apart(function: Any, variables: Any = (), *, singular: PathLike | None = None) -> list[Any]:
    """The terms of the Leinartas decomposition of a SymPy expression or a text, in SymPy.

    They sum to ``function`` and are linearly independent. In each, the factors of the denominator
    are algebraically independent and have a common zero. Symbols that are not among the
    ``variables`` belong to the coefficients; by default only ``eps`` does.
    """
    from canonica_cas.algebra import sympy_bridge

    options, symbols = Options(variables=variables, singular=singular), {}
    if isinstance(function, str):
        value = read_function(Source("the function", function), options)
    else:
        given = variables if isinstance(variables, list | tuple) else [variables]
        objects = [item for item in (function, *given) if hasattr(item, "free_symbols")]
        symbols = sympy_bridge.symbols_in(objects)
        ring = _ring(symbols, sympy_bridge.field_of(objects), options)
        value = sympy_bridge.from_sympy(ring, function)
    return [
        sympy_bridge.to_sympy(weight, symbols) * sympy_bridge.to_sympy(fraction, symbols)
        for weight, fraction in leinartas_terms(value, options)
    ]


def read_function(source: Source, options: Options) -> RationalFunction:
    span = source.whole()
    ring = _ring(names_in(span.text), field_of(span.text), options)
    return Parser(ring, options.limits).rational(span)


def leinartas_terms(function: RationalFunction, options: Options) -> list[WeightedFraction]:
    """The terms of the Leinartas decomposition, the simplest first."""
    with Engines(options) as engines:
        terms = Leinartas(Ideals(engines.singular)).decompose(function)
    return [(weight, fraction.value(function.ring)) for fraction, weight in terms.items()]


def _ring(names: Collection[str], field: NumberField, options: Options) -> Ring:
    variables = names_of(options.variables) or sorted(set(names) - {"eps"}) or ["x"]
    if len(set(variables)) < len(variables) or not all(variables):
        raise InputError(f"the variables must have distinct names, not {', '.join(variables)}")
    # The regulator is a coefficient like any other here, so the ring names none.
    return Ring.of(variables, "", sorted(set(names) - set(variables)), field)
