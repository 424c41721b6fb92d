"""The ansatz method: each block of ``T`` is sought in a finite set of rational functions.

This module chooses the set, and enlarges it if it has no solution. A failure proves nothing, so it
ends undecided. See C. Meyer, arXiv:1611.01087 and arXiv:1705.06252.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import Powers, RationalFunction, least_multiple
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.algebra_choice import algebra_for
from canonica_cas.backends.engines import Engines
from canonica_cas.backends.ideals import Ideals
from canonica_cas.backends.protocols import Algebra
from canonica_cas.epsform.ansatz import functions
from canonica_cas.epsform.ansatz.diagonal import solve_diagonal
from canonica_cas.epsform.ansatz.functions import NUMERATOR_DEGREE, Ansatz, Position
from canonica_cas.epsform.ansatz.given import ansatz_functions, ansatz_items
from canonica_cas.epsform.ansatz.leinartas import (
    Denominator,
    Leinartas,
    MonomialFraction,
    denominator_of,
)
from canonica_cas.epsform.ansatz.offdiagonal import Subsector, solve_offdiagonal
from canonica_cas.epsform.ansatz.rescaling import regulator_normalization
from canonica_cas.epsform.ansatz.trace import Traces, traces_of
from canonica_cas.epsform.fields import require_whole
from canonica_cas.epsform.method import Coupling, Method
from canonica_cas.epsform.simplify.basis import small_basis
from canonica_cas.epsform.simplify.scaling import simplest_transformation
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.system import Gauge, System
from canonica_cas.errors import Reason, UndecidedError
from canonica_cas.runtime.options import Options
from canonica_cas.runtime.progress import log

# An ansatz for T does not grow by itself beyond this many parameters per column and order.
MOST_PARAMETERS = 20_000
# These may hold any object of the caller's, which need not survive pickling.
_INPUT_OPTIONS = ("variables", "regulator", "masters", "substitute", "boundaries")


class AnsatzMethod:
    needs_canonical_parts = True

    def __init__(self, options: Options, engines: Engines, algebra: Algebra | None = None) -> None:
        self.options, self.engines = options, engines
        self.algebra = algebra or algebra_for(engines)
        ideals = Ideals(engines.singular)
        self._leinartas, self._bounded = Leinartas(ideals), Leinartas(ideals, raising=False)
        self._given = None if options.ansatz is None else ansatz_items(options.ansatz)
        self._component_space = lru_cache(maxsize=128)(self._make_component_space)

    def __reduce__(self) -> tuple[Callable[..., Method], tuple[Any, ...]]:
        """A worker gets the ansatz as it was read here, and nothing that describes the input."""
        unused: dict[str, Any] = {name: getattr(Options(), name) for name in _INPUT_OPTIONS}
        options = replace(self.options, ansatz=self._given, **unused)
        return _OnWorker, (options, self.algebra, self.settings())

    def settings(self) -> Sequence[Any]:
        options = self.options
        return (
            "ansatz",
            options.seed,
            options.t_delta_numerator_degree,
            options.t_delta_denominator_degree,
            options.d_delta_numerator_degree,
            options.ansatz_growth,
            [str(getattr(item, "text", item)) for item in self._given or ()],
        )

    def diagonal(self, block: System) -> Gauge:
        if self._given is None:
            return self.transform_block(block)
        given = ansatz_functions(block.ring, self._given, self.options.limits)
        return self.transform_block(block, given if block.size > 1 else None)

    def fuchsify_offdiagonal(self, coupling: Coupling) -> Matrix:
        back, times = self.algebra.inverse(coupling.top.transformation), self.algebra.product
        b = [times(back, times(a, coupling.lower.transformation)) for a in coupling.a]
        d = Matrix.zero(coupling.ring, *coupling.shape)
        for columns in reversed(coupling.blocks):
            part = Subsector.of(b, coupling.top.form, coupling.lower.form, d, columns)
            d += self.solve_subsector(part).placed(d.shape, range(d.height), columns)
        return d

    def transform_block(
        self, block: System, given: Sequence[RationalFunction] | None = None, rescale: bool = True
    ) -> Gauge:
        """The canonical form of a diagonal block, from the ``given`` functions if there are any."""
        ring, traces = block.ring, traces_of(block)
        if block.size == 1 and given is None:
            residues = ((f, Matrix.diagonal(ring, [r])) for f, r in traces.residues.items())
            t = Matrix.diagonal(ring, [RationalFunction.product(ring, traces.determinant)])
            return Gauge(t, DlogForm.of(ring, (1, 1), residues))
        scales = Matrix.identity(ring, block.size)
        if rescale:
            scales, block = regulator_normalization(block)
        attempts: Iterable[tuple[Ansatz, Powers]] = self._growing(block, traces)
        if given is not None:
            attempts = [(Ansatz.of_functions(ring, given), functions.mixed_poles(block, traces))]
        for step, (space, h) in enumerate(attempts):
            log.debug("ansatz for T of size %d: %d functions", block.size, len(space.functions))
            more_orders = 2 * step + self.options.t_delta_numerator_degree
            if gauge := solve_diagonal(block, space, h, self.options.seed, more_orders):
                tidy = small_basis(gauge.form)
                t = scales @ gauge.transformation @ tidy.transformation
                return simplest_transformation(Gauge(t, tidy.form))
        require_whole(block.singular_factors(), self.engines.factorizer)
        advice = "give more functions in --ansatz"
        if given is None:
            limit = "--ansatz-growth, " if step == self.options.ansatz_growth else ""
            advice = f"raise {limit}--t-delta-numerator-degree or --t-delta-denominator-degree"
        raise _too_small(
            f"the diagonal block has no solution in an ansatz of {len(space.functions)} functions; "
            f"{advice}, or let --method direct decide whether there is one",
            {"block": "diagonal", "functions": len(space.functions), "growth": step},
        )

    def solve_subsector(
        self, part: Subsector, given: Sequence[RationalFunction] | None = None
    ) -> Matrix:
        """``D_k``, from the ``given`` functions if there are any."""
        if not any(part.b):
            return part.b[0]
        for spaces in self._offdiagonal_spaces(part, given):
            size = max(len(space.functions) for space in spaces.values())
            log.debug("ansatz for D of shape %s: up to %d functions", part.b[0].shape, size)
            if (d := solve_offdiagonal(part, spaces)) is not None:
                return d
        require_whole(least_multiple(b.denominator() for b in part.b), self.engines.factorizer)
        advice = "no larger one would help, and --method direct tells why"
        if given is not None:
            advice = "give more functions"
        elif not self.options.ansatz_growth:
            advice = "raise --d-delta-numerator-degree or --ansatz-growth"
        raise _too_small(
            f"an off-diagonal block has no solution in an ansatz of {size} functions; {advice}",
            {"block": "off-diagonal", "functions": size},
        )

    def diagonal_ansatz(self, block: System) -> list[RationalFunction]:
        """R_T."""
        return next(self._growing(block, traces_of(block)))[0].functions

    def subsector_ansatz(self, part: Subsector) -> list[RationalFunction]:
        """R_D, for all components at once."""
        ring = part.e.ring
        monomials = functions.monomials_up_to(ring, self._offdiagonal_degree(part))
        bounds = functions.component_bounds(part.b, part.e, part.c).values()
        denominators = {d for poles in bounds for d in functions.denominators_within(poles)}
        fractions = functions.fractions_of(monomials, denominators)
        return Ansatz.of_fractions(ring, self._leinartas.spanning(ring, fractions)).functions

    def _growing(self, block: System, traces: Traces) -> Iterator[tuple[Ansatz, Powers]]:
        """R_T with its factor ``h``, and then ever larger sets."""
        ring, options = block.ring, self.options
        # In one variable an ansatz is small, whatever its degrees.
        stride = 2 if len(ring.axes) == 1 else 1
        for step in range(0, stride * options.ansatz_growth + 1, stride):
            delta = options.t_delta_denominator_degree + step // 2
            h = functions.mixed_poles(block, traces, delta)
            poles = functions.diagonal_poles(block, traces, delta)
            more = options.t_delta_numerator_degree + (step and step + functions.degree_of(h))
            fractions = functions.fractions_of(
                functions.diagonal_monomials(block, traces, more),
                functions.denominators_within(poles, None if step else len(ring.axes)),
            )
            spanning = (self._bounded if step else self._leinartas).spanning(ring, fractions)
            if step and len(spanning) * block.size > MOST_PARAMETERS:
                return
            yield Ansatz.of_fractions(ring, spanning), h

    def _offdiagonal_spaces(
        self, part: Subsector, given: Sequence[RationalFunction] | None
    ) -> Iterator[dict[Position, Ansatz]]:
        """An ansatz per component, and then one that the poles of ``b`` prove to be enough."""
        ring, bounds = part.e.ring, functions.component_bounds(part.b, part.e, part.c)
        if given is not None:
            yield dict.fromkeys(bounds, Ansatz.of_functions(ring, given))
            return
        degree = self._offdiagonal_degree(part)
        within = self._component_space
        yield {at: within(ring, denominator_of(poles), degree) for at, poles in bounds.items()}
        if self.options.ansatz_growth:
            poles = functions.global_bounds(part.b)
            degree = functions.degree_of(poles) + functions.bound_at_infinity(part.b)
            den = denominator_of({f: k for f, k in poles.items() if f.is_letter})
            fractions = [MonomialFraction(m, den) for m in functions.monomials_up_to(ring, degree)]
            yield dict.fromkeys(bounds, Ansatz.of_fractions(ring, fractions))

    def _offdiagonal_degree(self, part: Subsector) -> int:
        h = {f: k for f, k in functions.global_bounds(part.b).items() if not f.is_letter}
        return NUMERATOR_DEGREE + self.options.d_delta_numerator_degree + functions.degree_of(h)

    def _make_component_space(self, ring: Ring, poles: Denominator, degree: int) -> Ansatz:
        monomials = functions.monomials_up_to(ring, degree)
        fractions = functions.fractions_of(monomials, functions.denominators_within(dict(poles)))
        return Ansatz.of_fractions(ring, self._bounded.spanning(ring, fractions))


@dataclass(frozen=True)
class _OnWorker:
    """The method in another process, which opens a session of Singular for each task."""

    options: Options
    algebra: Algebra
    _settings: Sequence[Any]
    needs_canonical_parts = True

    def settings(self) -> Sequence[Any]:
        return self._settings

    def diagonal(self, block: System) -> Gauge:
        with Engines(self.options) as engines:
            return AnsatzMethod(self.options, engines, self.algebra).diagonal(block)

    def fuchsify_offdiagonal(self, coupling: Coupling) -> Matrix:
        with Engines(self.options) as engines:
            return AnsatzMethod(self.options, engines, self.algebra).fuchsify_offdiagonal(coupling)


def _too_small(message: str, witness: dict[str, Any]) -> UndecidedError:
    return UndecidedError(Reason("ansatz-too-small", message, witness=witness))
