"""The steps that work on one block."""

from __future__ import annotations

from typing import Any, Unpack

from canonica_cas.api.pipeline import Run
from canonica_cas.api.signatures import with_options
from canonica_cas.epsform.ansatz.method import AnsatzMethod
from canonica_cas.epsform.ansatz.rescaling import regulator_normalization
from canonica_cas.epsform.simplify.scaling import constant_normalization
from canonica_cas.results.certificate import certify
from canonica_cas.steps._call import Call, Form, Pair
from canonica_cas.steps._options import Common, ForD, ForT
from canonica_cas.steps._stages import canonical_form


@with_options
def transform_de(
    a: Form, invariants: Any, t: Any, *, simplify_result: bool = True, **options: Unpack[Common]
) -> Form:
    """``t^-1 a t - t^-1 dt``, in lowest terms; ``simplify_result`` also factors the numerators."""
    call = Call(invariants, [a, t], options)
    system = call.system(a)
    matrix = call.transformation(t, "t", system.size, f"a has {system.size} masters")
    changed = call.run(lambda method, _: method.algebra.transform_de(system.matrices, matrix))
    return [call.out(part, simplify_result) for part in changed]


@with_options
def transform_diagonal_block(
    a: Form,
    invariants: Any,
    user_provided_ansatz: Any = None,
    *,
    pre_rescale: bool = True,
    **options: Unpack[ForT],
) -> Pair:
    """A transformation of all of ``a`` at once, and the canonical form. Both are certified."""
    call = Call(invariants, [a, user_provided_ansatz], options)

    def body(method: AnsatzMethod, run: Run) -> Pair:
        system = call.integrable(a)
        gauge = method.transform_block(system, call.functions(user_provided_ansatz), pre_rescale)
        certify(system, gauge, run.engines.certifier, run.workers)
        return call.pair(gauge.transformation, gauge.form.matrices)

    return call.run(body)


@with_options
def find_ansatz_t(a: Form, invariants: Any, **options: Unpack[ForT]) -> list[Any]:
    """R_T: independent Leinartas functions for the coefficients of ``T h``."""
    call = Call(invariants, [a], options)
    return call.run(lambda method, _: list(map(call.out, method.diagonal_ansatz(call.system(a)))))


@with_options
def find_ansatz_subsector_d(
    a: Form,
    invariants: Any,
    sector_boundaries: Any,
    previous_d: Any = None,
    **options: Unpack[ForD],
) -> list[Any]:
    """R_D for the next ``D_k``; ``a`` is canonical but for the row of its highest sector."""
    call = Call(invariants, [a, previous_d], options)

    def body(method: AnsatzMethod, _: Run) -> list[Any]:
        row = call.row(a, sector_boundaries, previous_d)
        return list(map(call.out, method.subsector_ansatz(row.next_subsector())))

    return call.run(body)


@with_options
def calculate_next_subsector_d(
    a: Form,
    invariants: Any,
    sector_boundaries: Any,
    previous_d: Any = None,
    user_provided_ansatz: Any = None,
    **options: Unpack[ForD],
) -> Any:
    """The matrix ``previous_d``, with the columns ``D_k`` of the next lower sector in front."""
    call = Call(invariants, [a, previous_d, user_provided_ansatz], options)

    def body(method: AnsatzMethod, _: Run) -> Any:
        row = call.row(a, sector_boundaries, previous_d)
        row.solve_next(method, call.functions(user_provided_ansatz))
        return call.out(row.solved)

    return call.run(body)


@with_options
def find_eps_dependent_normalization(a: Form, invariants: Any, **options: Unpack[Common]) -> Pair:
    """A diagonal transformation in eps alone that lowers the poles in eps, and the new form."""
    call = Call(invariants, [a], options)
    scales, system = regulator_normalization(call.system(a))
    return call.pair(scales, system.matrices)


@with_options
def find_constant_normalization(
    invariants: Any, trafo_previous: Any, a_previous: Form, **options: Unpack[Common]
) -> Pair:
    """After a constant diagonal transformation that leaves few primes in the residues."""
    call = Call(invariants, [trafo_previous, a_previous], options)
    previous = call.previous(trafo_previous, a_previous)
    form = canonical_form(previous.system, "a_previous")
    scales = constant_normalization(form)
    return call.pair(previous.t @ scales, form.conjugated(scales).matrices)
