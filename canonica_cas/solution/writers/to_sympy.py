"""A solution in SymPy. Importing this module imports SymPy, which is slow."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, reduce
from itertools import groupby
from operator import truediv
from typing import Any

import sympy

from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.sympy_bridge import to_sympy
from canonica_cas.equations.one_forms import Letter, OneForm
from canonica_cas.solution.iterated.expansion import WordTerm
from canonica_cas.solution.iterated.laurent import Atom, Monomial, Series
from canonica_cas.solution.writers.files import Expansion
from canonica_cas.solution.writers.polylogarithms import function

_HEADS = {"iterated": "II", "goncharov": "G", "harmonic": "H"}
_NAMED = {
    "Pi": lambda: sympy.pi,
    "E": lambda: sympy.E,
    "EulerGamma": lambda: sympy.EulerGamma,
    "Catalan": lambda: sympy.Catalan,
    "Zeta": sympy.zeta,
    "Log": sympy.log,
    "PolyLog": sympy.polylog,
    "Sum": sympy.Add,
}


def masters_in_sympy(
    expansion: Expansion, symbols: Mapping[str, Any]
) -> dict[str, list[dict[int, Any]]]:
    """The Laurent coefficients of ``f`` and of ``g``."""
    functions = expansion.functions
    originals = expansion.report.originals.items()
    symbols = {**symbols, **{new: symbols.get(old, sympy.Symbol(old)) for new, old in originals}}

    @cache
    def rational(value: RationalFunction) -> Any:
        return to_sympy(value, symbols)

    def argument(value: Any) -> Any:
        if isinstance(value, Series):
            return sympy.Add(*(rational(c) * monomial(m) for (_, m), c in value.terms.items()))
        return rational(value) if isinstance(value, RationalFunction) else value

    def atom(named: Atom) -> Any:
        head = _NAMED.get(named.name) or function(named.name)
        return head(*map(argument, named.arguments))

    @cache
    def monomial(powers: Monomial) -> Any:
        return sympy.Mul(*(atom(named) ** sympy.Rational(k) for named, k in powers))

    def kernel(label: RationalFunction | OneForm) -> Any:
        if isinstance(label, RationalFunction):
            return rational(label)
        if isinstance(label, Letter):
            return reduce(truediv, map(rational, label.fraction))
        return function("omega")(functions.differentials.index(label) + 1)

    @cache
    def word(numbers: tuple[int, ...]) -> Any:
        factors = []
        for leg, kernels in groupby((functions.kernels[n] for n in numbers), lambda k: k.leg):
            arguments = [
                *(kernel(k.label) for k in kernels),
                *([rational(leg.argument)] if leg else []),
            ]
            factors.append(function(_HEADS[functions.kind])(*arguments))
        return sympy.Mul(*factors)

    def canonical(terms: list[WordTerm]) -> Any:
        return sympy.Add(*(sympy.Mul(rational(c), monomial(m), word(w)) for w, m, c in terms))

    def original(terms: list[tuple[RationalFunction, int, int]]) -> Any:
        return sympy.Add(*(rational(t) * g[j][m] for t, j, m in terms))

    g = [{k: canonical(terms) for k, terms in orders.items()} for orders in expansion.canonical]
    f = [{k: original(terms) for k, terms in expansion.original(i).items()} for i in range(len(g))]
    return {"f": f, "g": g}
