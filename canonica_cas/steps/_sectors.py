"""The steps that go on from a previous result, which covers the first sectors only."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.api.pipeline import Run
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
from canonica_cas.runtime.limits import time_limited
from canonica_cas.runtime.progress import log
from canonica_cas.steps._blocks import known_shift
from canonica_cas.steps._edge import D_OPTIONS, T_OPTIONS, Edge, Form, Pair
from canonica_cas.steps._stages import Stage, canonical_form, sectors_of


@time_limited
def calculate_next_a(
    a_full: Form,
    invariants: Any,
    sector_boundaries: Any,
    trafo_previous: Any = None,
    a_previous: Any = None,
    **options: Any,
) -> Form:
    """The equation up to and including the next sector, after ``trafo_previous``."""
    edge = Edge(invariants, [a_full, trafo_previous, a_previous], options)
    walk = _Walk(edge, a_full, sector_boundaries, trafo_previous, a_previous)
    stage = edge.run(lambda method, _: walk.stage.extended(walk.full, walk.next(), method.algebra))
    return [edge.out(part) for part in stage.system.matrices]


@time_limited
def transform_next_diagonal_block(
    a_full: Form,
    invariants: Any,
    sector_boundaries: Any,
    trafo_previous: Any = None,
    a_previous: Any = None,
    user_provided_ansatz: Any = None,
    **options: Any,
) -> Pair:
    """With the next sector added, and its diagonal block in canonical form."""
    arguments = [a_full, trafo_previous, a_previous, user_provided_ansatz]
    edge = Edge(invariants, arguments, options, T_OPTIONS)

    def body(method: AnsatzMethod, _: Run) -> Pair:
        walk = _Walk(edge, a_full, sector_boundaries, trafo_previous, a_previous)
        stage = walk.with_top(method, walk.next_top(method, edge.functions(user_provided_ansatz)))
        return edge.pair(stage.t, stage.system.matrices)

    return edge.run(body)


@time_limited
def transform_off_diagonal_block(
    invariants: Any,
    sector_boundaries: Any,
    trafo_previous: Any,
    a_previous: Form,
    user_provided_d: Any = None,
    **options: Any,
) -> Pair:
    """With the row of the highest sector in dlog form; all else must be canonical already."""
    edge = Edge(invariants, [trafo_previous, a_previous, user_provided_d], options, D_OPTIONS)

    def body(method: AnsatzMethod, _: Run) -> Pair:
        stage, boundaries = _given_stage(edge, sector_boundaries, trafo_previous, a_previous)
        with _concerning(boundaries[-1]):
            stage = stage.with_dlog_row(boundaries, method, known_shift(edge, user_provided_d))
        return edge.pair(stage.t, stage.system.matrices)

    return edge.run(body)


@time_limited
def transform_dlog_to_eps_form(
    invariants: Any,
    sector_boundaries: Any,
    trafo_previous: Any,
    a_previous: Form,
    *,
    enforce_block_triangular: bool = True,
    **options: Any,
) -> Pair:
    """After a transformation in eps alone that makes the dlog form ``a_previous`` canonical."""
    edge = Edge(invariants, [trafo_previous, a_previous], options)
    stage, boundaries = _given_stage(edge, sector_boundaries, trafo_previous, a_previous)
    stage = stage.with_regulator_factored(boundaries, enforce_block_triangular)
    return edge.pair(stage.t, stage.system.matrices)


@time_limited
def transform_next_sector(
    a_full: Form,
    invariants: Any,
    sector_boundaries: Any,
    trafo_previous: Any = None,
    a_previous: Any = None,
    user_provided_ansatz: Any = None,
    **options: Any,
) -> Pair:
    """With the next sector added in canonical form. The result is certified."""
    arguments = [a_full, trafo_previous, a_previous, user_provided_ansatz]
    edge = Edge(invariants, arguments, options, T_OPTIONS + D_OPTIONS)

    def body(method: AnsatzMethod, run: Run) -> Pair:
        walk = _Walk(edge, a_full, sector_boundaries, trafo_previous, a_previous)
        canonical_form(walk.stage.system, "a_previous")
        walk.advance(method, walk.next_top(method, edge.functions(user_provided_ansatz)))
        gauge = walk.certified(run)
        return edge.pair(gauge.transformation, gauge.form.matrices)

    return edge.run(body)


@time_limited
def recursively_transform_sectors(
    a_full: Form,
    invariants: Any,
    sector_boundaries: Any,
    sectors: Any,
    trafo_previous: Any = None,
    a_previous: Any = None,
    *,
    final_constant_normalization: bool = False,
    **options: Any,
) -> Pair:
    """The certified canonical form up to the last of ``sectors = (first, last)``, counted from 1.

    If ``first`` is not 1, the result for the sectors before it must be given.
    """
    edge = Edge(invariants, [a_full, trafo_previous, a_previous], options, T_OPTIONS + D_OPTIONS)
    [(first, last)] = read_boundaries([sectors])

    def body(method: AnsatzMethod, run: Run) -> Pair:
        walk = _Walk(edge, a_full, sector_boundaries, trafo_previous, a_previous)
        if not 1 <= first <= last <= len(walk.boundaries):
            raise InputError(f"({first}, {last}) is no range within {len(walk.boundaries)} sectors")
        if walk.done != first - 1:
            raise InputError(
                f"to start at sector {first}, trafo_previous and a_previous must cover the "
                f"{first - 1} before it, but they cover {walk.done}"
            )
        canonical_form(walk.stage.system, "a_previous")
        blocks = [tuple(masters_within(b)) for b in walk.boundaries[first - 1 : last]]
        tops = Solver(method, edge.options.seed, run.progress, run.workers).diagonals(
            [Sector(masters, frozenset(), 0) for masters in blocks],
            [walk.full.restricted(masters) for masters in blocks],
        )
        for top in tops:
            if isinstance(top, VerdictError):
                raise top
            walk.advance(method, top)
        gauge = walk.certified(run)
        if final_constant_normalization:
            gauge = gauge.then(constant_normalization(gauge.form))
        return edge.pair(gauge.transformation, gauge.form.matrices)

    return edge.run(body)


class _Walk:
    """A whole system, of which ``done`` sectors are transformed."""

    def __init__(
        self, edge: Edge, a_full: Form, boundaries: Any, trafo_previous: Any, a_previous: Any
    ) -> None:
        self.full, self.boundaries = edge.system(a_full, "a_full"), read_boundaries(boundaries)
        if fault := boundary_fault(self.full.matrices, self.boundaries):
            raise InputError(fault)
        require_integrable(self.full, edge.options.seed)
        self.stage = edge.stage(trafo_previous, a_previous)
        self.done = self.stage.require_start_of(self.full, self.boundaries)

    def next(self) -> Boundary:
        if self.done == len(self.boundaries):
            raise InputError("trafo_previous covers every sector, so there is no next one")
        return self.boundaries[self.done]

    def next_top(self, method: AnsatzMethod, given: Sequence[RationalFunction] | None) -> Gauge:
        with _concerning(self.next()):
            return method.transform_block(self.full.restricted(masters_within(self.next())), given)

    def with_top(self, method: AnsatzMethod, top: Gauge) -> Stage:
        extended = self.stage.extended(self.full, self.next(), method.algebra)
        return extended.with_top(top, method.algebra)

    def advance(self, method: AnsatzMethod, top: Gauge) -> None:
        log.info("sector %d of %d", self.done + 1, len(self.boundaries))
        boundaries = self.boundaries[: self.done + 1]
        with _concerning(self.next()):
            stage = self.with_top(method, top).with_dlog_row(boundaries, method)
            self.stage = stage.with_regulator_factored(boundaries, triangular=False)
        self.done += 1

    def certified(self, run: Run) -> Gauge:
        gauge = Gauge(self.stage.t, canonical_form(self.stage.system, "the result"))
        part = self.full.restricted(range(self.stage.size))
        certify(part, gauge, run.engines.certifier, run.workers)
        return gauge


def _given_stage(
    edge: Edge, boundaries: Any, trafo_previous: Any, a_previous: Form
) -> tuple[Stage, list[Boundary]]:
    stage = edge.stage(trafo_previous, a_previous)
    if not stage.size:
        raise InputError("trafo_previous and a_previous are empty")
    require_integrable(stage.system, edge.options.seed)
    return stage, sectors_of(stage.system, read_boundaries(boundaries))


@contextmanager
def _concerning(boundary: Boundary) -> Iterator[None]:
    """Name the masters in a verdict that has none."""
    try:
        yield
    except VerdictError as verdict:
        masters = verdict.reason.masters or tuple(range(boundary[0], boundary[1] + 1))
        raise type(verdict)(verdict.reason.concerning(masters)) from None
