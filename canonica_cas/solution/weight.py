"""Whether the canonical masters of a solution have uniform transcendental weight.

Each order of eps adds one integration of a ``dlog``, and so one unit of weight. The masters are
therefore uniform exactly if the order ``eps^k`` of every boundary constant has the weight
``k + s``, with one shift ``s``. Constants of different weights are taken to be independent.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.one_forms import Differential
from canonica_cas.solution.iterated.laurent import Atom, Monomial, Series

_WEIGHTS = {"Pi": 1, "EulerGamma": 1, "Log": 1, "Catalan": 2}


class WeightReport(NamedTuple):
    """``is_uniform`` is None if that cannot be told."""

    is_uniform: bool | None
    text: str


def weight_report(form: DlogForm, constants: Sequence[Series], last: Sequence[int]) -> WeightReport:
    """For the boundary constants of ``g``, each through its ``last`` power of eps."""
    if form.only(Differential).residues:
        return WeightReport(None, "not defined, since a one-form is no dlog")
    orders = sorted({(k, j) for j, c in enumerate(constants) for k, _ in c.terms if k <= last[j]})
    first: tuple[Fraction, str] | None = None
    doubt = "" if orders else "these orders vanish"
    for k, j in orders:
        place = f"the order eps^{k} of g[{j + 1}]"
        weights = _weights(monomial for _, monomial in constants[j].coefficient(k).terms)
        if weights is None:
            doubt = doubt or f"{place} holds a constant that is free, or has no known weight"
            continue
        if len(weights) > 1:
            listed = " and ".join(map(str, weights))
            return WeightReport(False, f"not uniform: {place} has terms of the weights {listed}")
        fact = f"{place} has weight {weights[0]}"
        first = first or (weights[0] - k, fact)
        if weights[0] - k != first[0]:
            return WeightReport(False, f"not uniform: {first[1]}, but {fact}")
    if doubt or first is None:
        return WeightReport(None, f"not known: {doubt}")
    shift = f" {'+' if first[0] > 0 else '-'} {abs(first[0])}" if first[0] else ""
    return WeightReport(True, f"uniform in these orders: eps^k of g has weight k{shift}")


def _weights(monomials: Iterable[Monomial]) -> list[Fraction] | None:
    """The distinct weights in increasing order, or None if one is not known."""
    found = set()
    for monomial in monomials:
        total = Fraction(0)
        for atom, power in monomial:
            if (weight := _weight(atom)) is None:
                return None
            total += weight * power
        found.add(total)
    return sorted(found)


def _weight(atom: Atom) -> Fraction | int | None:
    match atom.name, atom.arguments:
        case "Zeta" | "PolyLog", (int(n), *_):
            return n
        case "G", (*word, _):
            return len(word)
        case "Sum", (series,):
            weights = _weights(monomial for _, monomial in series.terms)
            return weights[0] if weights and len(weights) == 1 else None
    return _WEIGHTS.get(atom.name)
