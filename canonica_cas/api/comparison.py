"""What all canonical forms of one system share.

The trace of ``T^-1 a T - T^-1 dT = eps sum_l A_l dlog L_l`` fixes ``det T`` and every ``Tr A_l``
(C. Meyer, arXiv:1611.01087). Two canonical forms of one system differ by a constant matrix ``C``,
which solves the linear equations ``A_l C = C B_l``.
"""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_value
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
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
        while True:
            try:
                left = _canonical_form(_in_ring(one, ring), "first", run)
                right = _canonical_form(_in_ring(other, ring), "second", run)
                return isomorphism(left, right), other.symbols | one.symbols
            except SplitLetterError as split:
                ring = wider_ring(split.letter, run.engines.factorizer)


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
    parameters = sorted({*one.parameters, *other.parameters})
    field = one.field.adjoin(other.field.radicands)
    return Ring.of(one.variables, one.regulator, parameters, field)


def _in_ring(system: System, ring: Ring) -> System:
    """The system in a ring that has its variables in any order, and any name for eps."""
    eps = RationalFunction.symbol(ring, ring.eps)
    move = Substitution(system.ring, ring, {system.regulator: eps})
    matrices = [move.matrix(system.matrices[system.variables.index(v)]) for v in ring.variables]
    return System(ring, tuple(matrices), symbols=system.symbols)


def _canonical_form(system: System, name: str, run: Run) -> DlogForm:
    if (form := dlog_form_of(system.matrices)) is None:
        require_whole(system.singular_factors(), run.engines.factorizer)
    if form is None or not form.is_canonical:
        raise InputError(f"the {name} system is not in canonical form; transform it first")
    return form
