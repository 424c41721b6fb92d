"""The direct method: it needs no ansatz, and where it fails it gives a proof.

A diagonal block is transformed on the lines through a base point, with symbols or modulo primes,
and ``T`` is then lifted to all the variables. docs/method/direct.md has the steps.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.slices import BasePoint, generic_points
from canonica_cas.backends.protocols import Algebra
from canonica_cas.epsform.diagonal import symbolic
from canonica_cas.epsform.diagonal.lifting import RowShape, lift_from_line
from canonica_cas.epsform.method import Coupling
from canonica_cas.epsform.simplify.scaling import simplest_transformation, without_common_factors
from canonica_cas.equations.dlog_form import SplitLetterError
from canonica_cas.equations.odd_forms import twists
from canonica_cas.equations.one_forms import Radicand
from canonica_cas.equations.system import Gauge, System
from canonica_cas.errors import ImpossibleError, Reason, UndecidedError, UnluckyError, VerdictError
from canonica_cas.local.obstacles import BadExponents, ObstacleError
from canonica_cas.runtime.progress import log
from canonica_cas.runtime.workers import Workers

_BASE_POINTS = 25
# benchmarks/blocks.py measures where sampling overtakes symbolic coefficients.
_SMALLEST_SAMPLED = 4
# The path decides the basis. Blocks with constants or irrational exponents keep the symbolic
# path's basis for as long as that path is quick.
_SMALLEST_SWELLING = 8
_SMALLEST_SWELLING_WITH_ROOTS = 6
_SWELLING_TERMS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class DirectMethod:
    """``blocks`` chooses between the symbolic and the modular path for diagonal blocks.

    With ``roots``, a block with half-integer exponents gets square roots and not a verdict.
    """

    algebra: Algebra
    seed: int = 0
    blocks: str = "auto"
    workers: Workers = field(default_factory=Workers)
    roots: bool = False
    needs_canonical_parts = False

    def settings(self) -> Sequence[Any]:
        return "direct", self.seed, self.blocks, *["roots"] * self.roots

    def diagonal(self, block: System) -> Gauge:
        # A parameter or a root elsewhere in the system need not keep this block from sampling.
        if _has_constants(block) and _is_large(block, self.blocks):
            with suppress(VerdictError, SplitLetterError):
                if plain := block.without_constants():
                    return self.diagonal(plain).within(block.ring)
        points = generic_points(block.ring, block.singular_factors(), self.seed)
        for point in islice(points, _BASE_POINTS):
            try:
                return self._diagonal_from(block, point)
            except UnluckyError:
                continue
            except ObstacleError as error:
                raise ImpossibleError(error.reason) from None
        message = f"{_BASE_POINTS} base points in a row were degenerate; try another --seed"
        raise UndecidedError(Reason("unlucky-choices", message))

    def fuchsify_offdiagonal(self, coupling: Coupling) -> Matrix:
        from canonica_cas.epsform.offdiagonal import fuchsify_offdiagonal

        point = next(coupling.base_points(self.seed))
        return fuchsify_offdiagonal(coupling, point, self.workers, self.algebra)

    def _diagonal_from(self, block: System, point: BasePoint) -> Gauge:
        found = self._sampled(block, point)
        if found is None:
            if self.roots and (gauge := self._sampled_with_roots(block, point)):
                return gauge
            try:
                if _swells(block, self.blocks) or (self.roots and _is_large(block, self.blocks)):
                    from canonica_cas.local.survey import require_integer_exponents

                    require_integer_exponents(block, point)  # before anything swells
                found = symbolic.reduce_on_lines(block, point)
            except ObstacleError as error:
                if not self.roots or not isinstance(error.obstacle, BadExponents):
                    raise
                return self._with_roots(block, point)
        gauge, shapes = found
        if shapes:
            gauge = lift_from_line(block, without_common_factors(gauge), shapes, point)
            # A leading coefficient that vanishes on a line makes a shape too small.
            if not block.is_solved_by(gauge, self.seed):
                raise UnluckyError
        return simplest_transformation(gauge)

    def _with_roots(self, block: System, point: BasePoint) -> Gauge:
        from canonica_cas.epsform.diagonal import with_roots
        from canonica_cas.local.survey import shared_radicand

        # One root for the whole block leaves a rational problem, which can be sampled.
        untried = _is_large(block, self.blocks) and not _swells(block, self.blocks, roots=True)
        if untried and (radicand := shared_radicand(block, point)):
            twist = twists(block.ring, [radicand] * block.size)
            untwisted = tuple(a - b for a, b in zip(block.matrices, twist.matrices, strict=True))
            with suppress(VerdictError):
                gauge = replace(self, roots=False).diagonal(replace(block, matrices=untwisted))
                return Gauge(gauge.transformation, gauge.form + twist)
        gauge = with_roots.reduce_on_slices(block, point)
        if not block.is_solved_by(gauge, self.seed):
            raise UnluckyError
        return simplest_transformation(gauge)

    def _sampled_with_roots(self, block: System, point: BasePoint) -> Gauge | None:
        if not _swells(block, self.blocks, roots=True):
            return None
        from canonica_cas.epsform.diagonal import with_roots
        from canonica_cas.epsform.diagonal.modular import reconstruction as modular
        from canonica_cas.local.twists import twisted_basis

        def basis(a: Matrix, v: int) -> tuple[Matrix, list[Radicand]]:
            if v == 0 or _swells(System(a.ring, (a,)), self.blocks, roots=True):
                return modular.twisted_basis(a, v, point, self.seed, self.workers)
            return twisted_basis(a, v)

        with suppress(modular.DeclinedError, UnluckyError):
            gauge = with_roots.reduce_on_slices(block, point, basis)
            # Without a root, the rational path decides the basis.
            if any(gauge.form.radicands) and block.is_solved_by(gauge, self.seed):
                return simplest_transformation(gauge)
        log.info("no form with square roots modulo primes for a block of size %d", block.size)
        return None

    def _sampled(self, block: System, point: BasePoint) -> tuple[Gauge, list[RowShape]] | None:
        if not _is_sampled(block, self.blocks):
            if _is_large(block, self.blocks):
                log.info("if this block of size %d is slow, try --blocks modular", block.size)
            return None
        from canonica_cas.epsform.diagonal.modular import reconstruction as modular

        swells = _swells(block, self.blocks)
        with suppress(modular.DeclinedError):
            return modular.reduce_on_lines(block, point, self.seed, self.workers, swells)
        log.info("no form modulo primes for a block of size %d", block.size)
        return None


def _is_sampled(block: System, path: str) -> bool:
    """Whether a block is tried over finite fields first."""
    return _swells(block, path) if _has_constants(block) else _is_large(block, path)


def _is_large(block: System, path: str) -> bool:
    return path == "modular" or (path == "auto" and block.size >= _SMALLEST_SAMPLED)


def _swells(block: System, path: str, roots: bool = False) -> bool:
    """Whether a block is sampled whatever it holds: constants, roots or irrational exponents."""
    smallest = _SMALLEST_SWELLING_WITH_ROOTS if roots else _SMALLEST_SWELLING
    if path != "auto" or block.size < smallest:
        return path == "modular"
    return sum(a.term_count() for a in block.matrices) >= _SWELLING_TERMS


def _has_constants(block: System) -> bool:
    return bool(block.ring.parameters or block.ring.roots)


def first_obstacle(
    block: System, point: BasePoint, seed: int, roots: bool = False
) -> Reason | None:
    """What keeps a block from dlog form, at far less cost than transforming it."""
    from canonica_cas.epsform.diagonal import with_roots

    if _is_sampled(block, "auto"):
        from canonica_cas.epsform.diagonal.modular import reconstruction as modular

        if modular.looks_canonical(block, point, seed):
            return None
        if roots and modular.looks_canonical(block, point, seed, roots):
            return None
    try:
        (with_roots.radicands_on_lines if roots else symbolic.normalized_lines)(block, point)
    except SplitLetterError:  # then only the whole run can tell
        return None
    except ObstacleError as proof:
        return proof.reason
    return None
