"""The steps that go on from a previous result, which covers the first sectors only."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Unpack

from canonica_cas.api.pipeline import Run
from canonica_cas.api.signatures import with_options
from canonica_cas.epsform.ansatz.method import AnsatzMethod
from canonica_cas.epsform.simplify.scaling import constant_normalization
from canonica_cas.epsform.tasks import Solver
from canonica_cas.equations.boundaries import (
    Boundary,
    boundary_fault,
    masters_within,
    read_boundaries,
)
from canonica_cas.equations.integrability import require_integrable
from canonica_cas.equations.sectors import Sector
from canonica_cas.equations.system import Gauge
from canonica_cas.errors import InputError, VerdictError
from canonica_cas.results.certificate import certify
from canonica_cas.runtime.progress import log
from canonica_cas.steps._call import Call, Form, Pair
from canonica_cas.steps._options import Common, ForD, ForSector, ForT
from canonica_cas.steps._stages import Ansatz, PartialResult, canonical_form, sectors_of


@with_options
def calculate_next_a(
    a_full: Form,
    invariants: Any,
    sector_boundaries: Any,
    trafo_previous: Any = None,
    a_previous: Any = None,
    **options: Unpack[Common],
) -> Form:
    """The equation up to and including the next sector, after ``trafo_previous``."""
    call = Call(invariants, [a_full, trafo_previous, a_previous], options)
    state = _Recursion(call, a_full, sector_boundaries, trafo_previous, a_previous)
    return [call.out(a) for a in call.run(lambda method, _: state.extended(method)).matrices]


@with_options
def transform_next_diagonal_block(
    a_full: Form,
    invariants: Any,
    sector_boundaries: Any,
    trafo_previous: Any = None,
    a_previous: Any = None,
    user_provided_ansatz: Any = None,
    **options: Unpack[ForT],
) -> Pair:
    """With the next sector added, and its diagonal block in canonical form."""
    arguments = [a_full, trafo_previous, a_previous, user_provided_ansatz]
    call = Call(invariants, arguments, options)

    def body(method: AnsatzMethod, _: Run) -> Pair:
        state = _Recursion(call, a_full, sector_boundaries, trafo_previous, a_previous)
        top = state.next_top(method, call.functions(user_provided_ansatz))
        return call.pair(*state.extended(method).with_top(top, method.algebra))

    return call.run(body)


@with_options
def transform_off_diagonal_block(
    invariants: Any,
    sector_boundaries: Any,
    trafo_previous: Any,
    a_previous: Form,
    user_provided_d: Any = None,
    **options: Unpack[ForD],
) -> Pair:
    """With the row of the highest sector in dlog form; all else must be canonical already."""
    call = Call(invariants, [trafo_previous, a_previous, user_provided_d], options)

    def body(method: AnsatzMethod, _: Run) -> Pair:
        result, boundaries = _with_sectors(call, sector_boundaries, trafo_previous, a_previous)
        with _concerning(boundaries[-1]):
            known = call.known_d(user_provided_d)
            return call.pair(*result.with_dlog_row(boundaries, method, known))

    return call.run(body)


@with_options
def transform_dlog_to_eps_form(
    invariants: Any,
    sector_boundaries: Any,
    trafo_previous: Any,
    a_previous: Form,
    *,
    enforce_block_triangular: bool = True,
    **options: Unpack[Common],
) -> Pair:
    """After a transformation in eps alone that makes the dlog form ``a_previous`` canonical."""
    call = Call(invariants, [trafo_previous, a_previous], options)
    result, boundaries = _with_sectors(call, sector_boundaries, trafo_previous, a_previous)
    return call.pair(*result.with_regulator_factored(boundaries, enforce_block_triangular))


@with_options
def transform_next_sector(
    a_full: Form,
    invariants: Any,
    sector_boundaries: Any,
    trafo_previous: Any = None,
    a_previous: Any = None,
    user_provided_ansatz: Any = None,
    **options: Unpack[ForSector],
) -> Pair:
    """With the next sector added in canonical form. The result is certified."""
    arguments = [a_full, trafo_previous, a_previous, user_provided_ansatz]
    call = Call(invariants, arguments, options)

    def body(method: AnsatzMethod, run: Run) -> Pair:
        state = _Recursion(call, a_full, sector_boundaries, trafo_previous, a_previous)
        canonical_form(state.result.system, "a_previous")
        state.advance(method, state.next_top(method, call.functions(user_provided_ansatz)))
        state.certified(run)
        return call.pair(*state.result)

    return call.run(body)


@with_options
def recursively_transform_sectors(
    a_full: Form,
    invariants: Any,
    sector_boundaries: Any,
    sectors: Any,
    trafo_previous: Any = None,
    a_previous: Any = None,
    *,
    final_constant_normalization: bool = False,
    **options: Unpack[ForSector],
) -> Pair:
    """The certified canonical form up to the last of ``sectors = (first, last)``, counted from 1.

    If ``first`` is not 1, the result for the sectors before it must be given.
    """
    call = Call(invariants, [a_full, trafo_previous, a_previous], options)
    [(first, last)] = read_boundaries([sectors])

    def body(method: AnsatzMethod, run: Run) -> Pair:
        state = _Recursion(call, a_full, sector_boundaries, trafo_previous, a_previous)
        if not 1 <= first <= last <= (count := len(state.boundaries)):
            raise InputError(f"({first}, {last}) is no range within {count} sectors")
        if state.done != first - 1:
            raise InputError(
                f"to start at sector {first}, trafo_previous and a_previous must cover the "
                f"{first - 1} before it, but they cover {state.done}"
            )
        canonical_form(state.result.system, "a_previous")
        blocks = [tuple(masters_within(b)) for b in state.boundaries[first - 1 : last]]
        independent = [Sector(masters, frozenset(), 0) for masters in blocks]
        solver = Solver(method, call.options.seed, run.progress, run.workers)
        for top in solver.diagonals(independent, list(map(state.full.restricted, blocks))):
            if isinstance(top, VerdictError):
                raise top
            state.advance(method, top)
        gauge = state.certified(run)
        if final_constant_normalization:
            gauge = gauge.then(constant_normalization(gauge.form))
        return call.pair(gauge.transformation, gauge.form.matrices)

    return call.run(body)


class _Recursion:
    """The recursion over the sectors of a system, of which the first ``done`` are canonical."""

    def __init__(
        self, call: Call, a_full: Form, boundaries: Any, trafo_previous: Any, a_previous: Any
    ) -> None:
        self.full, self.boundaries = call.system(a_full, "a_full"), read_boundaries(boundaries)
        if fault := boundary_fault(self.full.matrices, self.boundaries):
            raise InputError(fault)
        require_integrable(self.full, call.options.seed)
        self.result = call.previous(trafo_previous, a_previous)
        self.done = self.result.require_start_of(self.full, self.boundaries)

    def next(self) -> Boundary:
        if self.done == len(self.boundaries):
            raise InputError("trafo_previous covers every sector, so there is no next one")
        return self.boundaries[self.done]

    def next_top(self, method: AnsatzMethod, given: Ansatz) -> Gauge:
        with _concerning(self.next()):
            return method.transform_block(self.full.restricted(masters_within(self.next())), given)

    def extended(self, method: AnsatzMethod) -> PartialResult:
        return self.result.extended(self.full, self.next(), method.algebra)

    def advance(self, method: AnsatzMethod, top: Gauge) -> None:
        log.info("sector %d of %d", self.done + 1, len(self.boundaries))
        boundaries = self.boundaries[: self.done + 1]
        with _concerning(self.next()):
            result = self.extended(method).with_top(top, method.algebra)
            result = result.with_dlog_row(boundaries, method)
            self.result = result.with_regulator_factored(boundaries, triangular=False)
        self.done += 1

    def certified(self, run: Run) -> Gauge:
        gauge = Gauge(self.result.t, canonical_form(self.result.system, "the result"))
        part = self.full.restricted(range(self.result.size))
        certify(part, gauge, run.engines.certifier, run.workers)
        return gauge


def _with_sectors(
    call: Call, boundaries: Any, trafo_previous: Any, a_previous: Form
) -> tuple[PartialResult, list[Boundary]]:
    result = call.previous(trafo_previous, a_previous)
    if not result.size:
        raise InputError("trafo_previous and a_previous are empty")
    require_integrable(result.system, call.options.seed)
    return result, sectors_of(result.system, read_boundaries(boundaries))


@contextmanager
def _concerning(boundary: Boundary) -> Iterator[None]:
    """Name the masters in a verdict that has none."""
    try:
        yield
    except VerdictError as verdict:
        masters = verdict.reason.masters or tuple(range(boundary[0], boundary[1] + 1))
        raise type(verdict)(verdict.reason.concerning(masters)) from None
