"""The steps that work on one block."""

from __future__ import annotations

from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import is_invertible
from canonica_cas.api.pipeline import Run
from canonica_cas.epsform.ansatz.method import AnsatzMethod
from canonica_cas.epsform.ansatz.rescaling import regulator_normalization
from canonica_cas.epsform.simplify.scaling import constant_normalization
from canonica_cas.equations.boundaries import read_boundaries
from canonica_cas.equations.integrability import require_integrable
from canonica_cas.errors import InputError
from canonica_cas.results.certificate import certify
from canonica_cas.runtime.limits import time_limited
from canonica_cas.steps._edge import D_OPTIONS, T_OPTIONS, Edge, Form, Pair, is_empty
from canonica_cas.steps._stages import Row, canonical_form


@time_limited
def transform_de(
    a: Form, invariants: Any, t: Any, *, simplify_result: bool = True, **options: Any
) -> Form:
    """``t^-1 a t - t^-1 dt``, in lowest terms; ``simplify_result`` also factors the numerators."""
    edge = Edge(invariants, [a, t], options)
    system, matrix = edge.system(a), edge.matrix(t, "t")
    if matrix.shape != (system.size, system.size):
        raise InputError(f"t is {matrix.height} x {matrix.width}, but a has {system.size} masters")
    if not is_invertible(matrix):
        raise InputError("t is singular")
    changed = edge.run(lambda method, _: method.algebra.transform_de(system.matrices, matrix))
    return [edge.out(part, simplify_result) for part in changed]


@time_limited
def transform_diagonal_block(
    a: Form,
    invariants: Any,
    user_provided_ansatz: Any = None,
    *,
    pre_rescale: bool = True,
    **options: Any,
) -> Pair:
    """A transformation of all of ``a`` at once, and the canonical form. Both are certified."""
    edge = Edge(invariants, [a, user_provided_ansatz], options, T_OPTIONS)

    def body(method: AnsatzMethod, run: Run) -> Pair:
        system = edge.system(a)
        require_integrable(system, edge.options.seed)
        gauge = method.transform_block(system, edge.functions(user_provided_ansatz), pre_rescale)
        certify(system, gauge, run.engines.certifier, run.workers)
        return edge.pair(gauge.transformation, gauge.form.matrices)

    return edge.run(body)


@time_limited
def find_ansatz_t(a: Form, invariants: Any, **options: Any) -> list[Any]:
    """R_T: independent Leinartas functions for the coefficients of ``T h``."""
    edge = Edge(invariants, [a], options, T_OPTIONS)
    return edge.run(lambda method, _: list(map(edge.out, method.diagonal_ansatz(edge.system(a)))))


@time_limited
def find_ansatz_subsector_d(
    a: Form, invariants: Any, sector_boundaries: Any, previous_d: Any = None, **options: Any
) -> list[Any]:
    """R_D for the next ``D_k``; ``a`` is canonical but for the row of its highest sector."""
    edge = Edge(invariants, [a, previous_d], options, D_OPTIONS)

    def body(method: AnsatzMethod, _: Run) -> list[Any]:
        subsector = _row(edge, a, sector_boundaries, previous_d).next_subsector()
        return list(map(edge.out, method.subsector_ansatz(subsector)))

    return edge.run(body)


@time_limited
def calculate_next_subsector_d(
    a: Form,
    invariants: Any,
    sector_boundaries: Any,
    previous_d: Any = None,
    user_provided_ansatz: Any = None,
    **options: Any,
) -> Any:
    """The matrix ``previous_d``, with the columns ``D_k`` of the next lower sector in front."""
    edge = Edge(invariants, [a, previous_d, user_provided_ansatz], options, D_OPTIONS)

    def body(method: AnsatzMethod, _: Run) -> Any:
        row = _row(edge, a, sector_boundaries, previous_d)
        row.solve_next(method, edge.functions(user_provided_ansatz))
        return edge.out(row.solved)

    return edge.run(body)


@time_limited
def find_eps_dependent_normalization(a: Form, invariants: Any, **options: Any) -> Pair:
    """A diagonal transformation in eps alone that lowers the poles in eps, and the new form."""
    edge = Edge(invariants, [a], options)
    scales, system = regulator_normalization(edge.system(a))
    return edge.pair(scales, system.matrices)


@time_limited
def find_constant_normalization(
    invariants: Any, trafo_previous: Any, a_previous: Form, **options: Any
) -> Pair:
    """After a constant diagonal transformation that leaves few primes in the residues."""
    edge = Edge(invariants, [trafo_previous, a_previous], options)
    stage = edge.stage(trafo_previous, a_previous)
    form = canonical_form(stage.system, "a_previous")
    scales = constant_normalization(form)
    return edge.pair(stage.t @ scales, form.conjugated(scales).matrices)


def known_shift(edge: Edge, previous_d: Any) -> Matrix | None:
    return None if is_empty(previous_d) else edge.matrix(previous_d, "the previous D")


def _row(edge: Edge, a: Form, sector_boundaries: Any, previous_d: Any) -> Row:
    system = edge.system(a)
    require_integrable(system, edge.options.seed)
    return Row(system, read_boundaries(sector_boundaries), known_shift(edge, previous_d))
