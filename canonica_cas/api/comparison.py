"""What all canonical forms of one system share.

The trace of ``T^-1 a T - T^-1 dT = eps sum_l A_l dlog L_l`` fixes ``det T`` and every ``Tr A_l``
(C. Meyer, arXiv:1611.01087). Two canonical forms of one system differ by a constant matrix ``C``,
which solves the linear equations ``A_l C = C B_l``.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from canonica_cas.algebra.functions import (
    as_functions,
    function_values,
    with_parameters,
    without_functions,
)
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.printing import letter_value
from canonica_cas.algebra.radicals import embedded, radicand_values, with_radicals_of
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.root_reading import SquareRoots, with_its_roots
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.api.pipeline import Run
from canonica_cas.api.signatures import CALLS, with_all_options
from canonica_cas.epsform.ansatz.trace import traces_of
from canonica_cas.epsform.factorize.intertwiners import isomorphism
from canonica_cas.epsform.fields import require_whole, wider_ring
from canonica_cas.equations.dlog_form import DlogForm, SplitLetterError, dlog_form_of
from canonica_cas.equations.integrability import require_integrable
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.results.result import Result
from canonica_cas.runtime.options import Options


@dataclass(frozen=True)
class TraceFormula:
    """``det T`` up to a factor in eps, and the ``Tr A_l`` that are not zero, by letter."""

    determinant: Any
    traces: dict[Any, Any]


@with_all_options(CALLS.system)
def trace_formula(system: Any, **options: Any) -> TraceFormula:
    """What ``Tr a`` tells about any transformation to canonical form, in SymPy.

    ``system`` is read as by ``transform``. Raises ImpossibleError if ``det T`` is not rational.
    """
    from canonica_cas.algebra.sympy_bridge import to_sympy

    with Run(Options(**options)) as run:
        read = run.read(system)
        if read.ring.radicals:
            raise InputError("the trace formula is for rational systems, and this one holds roots")
        require_integrable(read, run.options.seed)
        while True:
            try:
                found = traces_of(read)
                break
            except SplitLetterError as split:
                read = _in_ring(read, wider_ring(split.letter, run.engines.factorizer))
    convert = partial(to_sympy, symbols=read.symbols)
    powers = (convert(letter_value(factor)) ** k for factor, k in found.determinant.items())
    determinant = prod(powers, start=convert(RationalFunction.number(read.ring, 1)))
    traces = {convert(letter_value(f)): convert(trace) for f, trace in found.residues.items()}
    return TraceFormula(determinant, traces)


@with_all_options(CALLS.pair)
def equivalent(first: Any, second: Any, **options: Any) -> Any:
    """The constant SymPy matrix ``C`` with ``C^-1 first C = second``, or None if there is none.

    Each is a Result, the folder of one, or a canonical system as ``transform`` would read it.
    """
    from canonica_cas.algebra.sympy_bridge import matrix_to_sympy

    found, symbols = constant_between(first, second, Options(**options))
    return None if found is None else matrix_to_sympy(found, symbols)


def constant_between(first: Any, second: Any, options: Options) -> tuple[Matrix | None, Any]:
    """``C`` with ``C^-1 first C = second`` or None, and the user's SymPy symbols by name."""
    given = [_unpacked(first), _unpacked(second)]
    if not options.variables and (known := [s for s in given if isinstance(s, System)]):
        options = replace(options, variables=known[0].variables)
    with Run(options) as run:
        one, other = map(run.read, given)
        ring = _shared_ring(one.ring, other.ring)
        ring = _with_functions_of(max(one.ring, other.ring, key=lambda r: len(r.functions)), ring)
        while True:
            try:
                left, right = _canonical_forms(_in_ring(one, ring), _in_ring(other, ring), run)
                return isomorphism(left, right), other.symbols | one.symbols
            except SplitLetterError as split:
                ring = ring.over(wider_ring(split.letter, run.engines.factorizer).field)


def _unpacked(given: Any) -> Any:
    """A result or its folder as a system; anything else as it is."""
    if isinstance(given, str | os.PathLike) and Path(given).is_dir():
        given = Result.load(given)
    if isinstance(given, Result):
        return System(given._gauge.form.ring, given._gauge.form.matrices, symbols=given._symbols)
    return given


def _shared_ring(one: Ring, other: Ring) -> Ring:
    """The variables and the regulator of ``one``, with the parameters and roots of both."""
    if sorted(one.variables) != sorted(other.variables):
        raise InputError(
            f"the forms must have the same variables, but one has {', '.join(one.variables)} "
            f"and the other {', '.join(other.variables)}"
        )
    if one.regulator in other.parameters:
        raise InputError(f"{one.regulator} is the regulator of one form, and not of the other")
    parameters = sorted({*one.constants, *other.constants})
    if clash := [
        name for ring in (one, other) for name in function_values(ring) if name in parameters
    ]:
        raise InputError(f"{clash[0]} is a function in one form, and a parameter in the other")
    one, other = without_functions(one), without_functions(other)
    field = one.field.adjoin(other.field.radicands)
    ring = with_radicals_of(one, Ring.of(one.variables, one.regulator, parameters, field))
    return with_its_roots(ring, partial(_move, other)).target


def _with_functions_of(source: Ring, ring: Ring) -> Ring:
    if not (functions := function_values(source)):
        return ring
    move = _move(source, wide := with_parameters(ring, list(functions)))
    order = list(map(source.variables.index, ring.variables))
    return as_functions(wide, [[move(slopes[v]) for v in order] for slopes in functions.values()])


def _move(source: Ring, ring: Ring) -> Substitution:
    """Into a ring that has any name for eps. A root goes to one of the two with its square."""
    images = {source.regulator: RationalFunction.symbol(ring, ring.eps)}
    base = without_functions(source).base
    plain, root = Substitution(base, ring, images), SquareRoots(ring)
    for name, square in radicand_values(source).items():
        images[name] = root(plain(embedded(square, base)))
    for name, slopes in function_values(source).items() if ring.functions else ():
        images[name] = _same_function(name, slopes, ring, images)
    return Substitution(source, ring, images)


def _same_function(
    name: str,
    slopes: Sequence[RationalFunction],
    ring: Ring,
    images: Mapping[str, RationalFunction],
) -> RationalFunction:
    """The multiple of the ring's function of this name that has these derivatives."""
    source, known = slopes[0].ring, function_values(ring)
    if known.keys() >= function_values(source).keys():
        move = Substitution(source, ring, images)
        moved = [move(slopes[source.variables.index(x)]) for x in ring.variables]
        pairs = list(zip(moved, known[name], strict=True))
        ratio = next((a / b for a, b in pairs if b), RationalFunction.number(ring, 1))
        is_integral = not any(
            value.depends_on(k)
            for value in slopes
            for k in source.functions
            if k >= source.names.index(name)
        )
        if (ratio == 1 or (is_integral and ratio and ratio.as_number())) and all(
            a == b * ratio for a, b in pairs
        ):
            return RationalFunction.symbol(ring, ring.names.index(name)) * ratio
    raise InputError(f"the two forms define different functions, beginning with {name}")


def _in_ring(system: System, ring: Ring) -> System:
    """The system in a ring that has its variables in any order, and any name for eps."""
    move = _move(system.ring, ring)
    matrices = [move.matrix(system.matrices[system.variables.index(v)]) for v in ring.variables]
    return System(ring, tuple(matrices), symbols=system.symbols)


def _canonical_forms(one: System, other: System, run: Run) -> tuple[DlogForm, DlogForm]:
    if not one.ring.radicals and not one.ring.functions:
        return _canonical_form(one, "first", run), _canonical_form(other, "second", run)
    from canonica_cas.epsform.periods.forms import form_with_functions
    from canonica_cas.epsform.roots.recognition import logarithmic_form

    # Odd letters are not unique, so the two forms get theirs together, as one direct sum.
    ring, size = one.ring, one.size + other.size
    parts = range(one.size), range(one.size, size)
    over_eps = RationalFunction.symbol(ring, ring.eps).inverse()
    joined = [
        matrix_sum([a.placed((size, size), at, at) for a, at in zip(pair, parts, strict=True)])
        for pair in zip(one.matrices, other.matrices, strict=True)
    ]
    matrices = [a * over_eps for a in joined]
    is_linear = not any(a.depends_on(ring.eps) for a in matrices)
    recognize = form_with_functions if ring.functions else logarithmic_form
    form = recognize(matrices, run.engines.factorizer) if is_linear else None
    if form is None or list(form.matrices) != joined:
        raise InputError("the systems are not both in canonical form; transform them first")
    return form.submatrix(parts[0], parts[0]), form.submatrix(parts[1], parts[1])


def _canonical_form(system: System, name: str, run: Run) -> DlogForm:
    if (form := dlog_form_of(system.matrices)) is None:
        require_whole(system.singular_factors(), run.engines.factorizer)
    if form is None or not form.is_canonical:
        raise InputError(f"the {name} system is not in canonical form; transform it first")
    return form
