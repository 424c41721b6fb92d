"""Functions that their derivatives define, as symbols of a ring, and relations over constants."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import count

from flint import fmpq

from canonica_cas.algebra.matrix import Row
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction, function_slopes, least_multiple
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import InputError

Monomial = tuple[int, ...]


def with_parameters(ring: Ring, names: Sequence[str]) -> Ring:
    """The ring with further parameters, in which derivatives of new functions can be written."""
    parameters = *ring.parameters, *names
    return Ring.of(ring.variables, ring.regulator, parameters, ring.field, ring.radicals)


def with_functions(ring: Ring, slopes: Mapping[str, Sequence[RationalFunction]]) -> Ring:
    """The ring with further functions, whose derivatives may lie in ``with_parameters``."""
    return as_functions(
        with_parameters(ring, list(slopes)), [*function_slopes(ring).values(), *slopes.values()]
    )


def as_functions(ring: Ring, slopes: Sequence[Sequence[RationalFunction]]) -> Ring:
    """The ring in which the last parameters are functions with these derivatives."""
    data = ((value.data() for value in values) for values in slopes)
    plain = (tuple((num, tuple(den)) for num, den in values) for values in data)
    found = Ring.of(
        ring.variables, ring.regulator, ring.parameters, ring.field, ring.radicals, plain
    )
    if any(value.depends_on(ring.eps) for values in slopes for value in values):
        raise InputError("the derivative of a function cannot hold the regulator")
    if any(r.degrees()[k] for r in ring.radicands.values() for k in found.functions):
        raise InputError("a function cannot stand under a square root")
    return found


def without_functions(ring: Ring) -> Ring:
    return Ring.of(ring.variables, ring.regulator, ring.constants, ring.field, ring.radicals)


def has_function(value: RationalFunction) -> bool:
    return any(map(value.depends_on, value.ring.functions))


def unused_name(pattern: Callable[[int], str], taken: Collection[str]) -> str:
    return next(name for k in count(1) if (name := pattern(k)) not in taken)


def function_values(ring: Ring) -> dict[str, tuple[RationalFunction, ...]]:
    """The derivatives of each function by the variables, by its name."""
    return {ring.names[k]: slopes for k, slopes in function_slopes(ring).items()}


def function_texts(ring: Ring) -> dict[str, list[str]]:
    return {name: list(map(text, slopes)) for name, slopes in function_values(ring).items()}


def over_constants(
    values: Sequence[RationalFunction], symbols: Collection[int]
) -> tuple[list[dict[Monomial, RationalFunction]], RationalFunction]:
    """The values as sums of monomials in some symbols over one denominator, and its reciprocal.

    The coefficients are free of those symbols, so they have the linear relations of the values.
    """
    ring, poles = values[0].ring, least_multiple(value.den for value in values)
    common = {f: k for f, k in poles.items() if any(f.degrees[s] for s in symbols)}
    inside = [k in symbols for k in range(len(ring.symbols))]
    found = []
    for value in values:
        lacking = {f: n for f, k in common.items() if (n := k - value.den.get(f, 0))}
        fixed = {f: k for f, k in value.den.items() if f not in common}
        groups: dict[Monomial, dict[Monomial, fmpq]] = {}
        for powers, c in ring.reduce(value.num * ring.expand(lacking)).terms():
            monomial = tuple(int(k) * own for k, own in zip(powers, inside, strict=True))
            rest = tuple(int(k) - n for k, n in zip(powers, monomial, strict=True))
            groups.setdefault(monomial, {})[rest] = c
        polynomials = ((m, ring.context.from_dict(terms)) for m, terms in groups.items())
        found.append({m: RationalFunction.cancelled(ring, p, fixed) for m, p in polynomials})
    return found, RationalFunction.product(ring, {f: -k for f, k in common.items()})


def as_vectors(tuples: Sequence[Sequence[RationalFunction]], symbols: Collection[int]) -> list[Row]:
    """Vectors with the linear relations that the tuples have over what is free of some symbols."""
    vectors: list[Row] = [{} for _ in tuples]
    numbers: dict[tuple[int, Monomial], int] = {}
    for place, values in enumerate(zip(*tuples, strict=True)):
        for vector, terms in zip(vectors, over_constants(values, symbols)[0], strict=True):
            vector |= {numbers.setdefault((place, m), len(numbers)): c for m, c in terms.items()}
    return vectors
