"""From an input to a certified result.

A run reads the system, checks that it is integrable, transforms it sector by sector and certifies
the result. If a sector needs a root of a letter, the run proposes a change of variables, and with
``rationalize`` it makes that change and starts again.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.radicals import root_texts
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.api.kept import kept_masters
from canonica_cas.backends.engines import Engines
from canonica_cas.epsform.checkpoints import Checkpoints
from canonica_cas.equations.boundaries import chosen_sectors
from canonica_cas.equations.dlog_form import SplitLetterError
from canonica_cas.equations.integrability import require_integrable
from canonica_cas.equations.sectors import Sector, find_sectors
from canonica_cas.equations.system import Gauge, System
from canonica_cas.errors import (
    CertificateError,
    ImpossibleError,
    InputError,
    NotKeptError,
    Reason,
    UndecidedError,
    VerdictError,
)
from canonica_cas.readers.reading import as_system
from canonica_cas.results.certificate import certify
from canonica_cas.results.provenance import Record, run_record, system_record
from canonica_cas.results.result import Result
from canonica_cas.runtime.limits import Clock, deadline
from canonica_cas.runtime.options import Options, PathLike
from canonica_cas.runtime.progress import Progress, log
from canonica_cas.runtime.workers import Workers

if TYPE_CHECKING:
    from canonica_cas.epsform.method import Method
    from canonica_cas.epsform.recursion import CanonicalPart
    from canonica_cas.variables.change import Change

_MOST_CHANGES = 5
_OF_CUT_SERIES = ("non-integer-exponent", "regulator-does-not-factor")
# The key of a checkpoint costs as much as to print its task.
_SECONDS_WORTH_KEEPING = 2
_OUT_OF_TIME = "The time limit came before the advice and the partial result were ready."


def _roots_of(system: System) -> str:
    return f"the system holds {', '.join(root_texts(system.ring).values())}"


class Run:
    """A context manager that holds the engines, the workers and the clock of one run.

    Unless the options name a folder for checkpoints, those of slow sectors go under ``scratch``.
    ``prepare`` may be called with a result while the workers still certify it.
    """

    def __init__(self, options: Options, scratch: PathLike | None = None) -> None:
        self.options = options
        self.progress = Progress(options.progress)
        self.clock = Clock(options.limits)
        self.engines = Engines(options)
        self.workers = Workers(options.jobs, options.scheduler)
        self._checkpoints: Checkpoints | None = None
        if options.checkpoints is not None:
            self._checkpoints = Checkpoints(options.checkpoints)
        elif scratch is not None:
            self._checkpoints = Checkpoints(Path(scratch, "checkpoints"), _SECONDS_WORTH_KEEPING)
        self.prepare: Callable[[Result], object] = lambda _: None
        self._closing = ExitStack()

    def __enter__(self) -> Run:
        with ExitStack() as entered:
            self.clock = entered.enter_context(deadline(self.options.limits))
            entered.enter_context(self.engines)
            entered.enter_context(self.workers)
            self._closing = entered.pop_all()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        with self._closing:
            if error is None or isinstance(error, VerdictError):
                self.workers.finish()

    def read(self, source: Any) -> System:
        if isinstance(source, System):
            return source
        with self.progress.stage("reading"):
            return as_system(source, self.options, self.engines.factorizer)

    def transform(self, given: System) -> Result:
        """The certified result, or a VerdictError with the reasons and any partial result."""
        if given.ring.radicals and not self.options.roots:
            raise InputError(f"{_roots_of(given)}; with --roots, T may hold square roots too")
        kept = kept_masters(self.options.keep, given)
        with self.progress.stage("integrability"):
            require_integrable(given, self.options.seed, self.workers)
        sectors = chosen_sectors(given, self.options)
        change = asked = self.given_change(given)
        search = None
        for attempt in count():
            system = change.applied_to(given) if change else given
            extra: Record = {}
            if change and change.inverses:
                extra["inverse_substitutions"] = change.inverses
            advice = [f"This is after the change {change}."] if change is not asked else []
            if_late = {"advice": [*advice, _OUT_OF_TIME], **extra}
            system, part = self._canonical_part(system, sectors, if_late)
            if not part.failures:
                return self._certified(system, sectors, self._preferred(system, part, kept), extra)
            from canonica_cas.variables.proposal import RootSearch

            # One proof is enough for the whole, so the proofs come first.
            ordered = sorted(part.failures, key=lambda f: isinstance(f, UndecidedError))
            reasons = [failure.reason for failure in ordered]
            if isinstance(ordered[0], ImpossibleError):
                self._keep_proof(reasons, system, if_late)
            search = search or RootSearch(self.options.seed, self.options.rationalize)
            with self.progress.stage("advice"):
                proposal = search.propose(system, reasons)
            if not self.options.rationalize or proposal.change is None or attempt == _MOST_CHANGES:
                break
            if proposal.suffices:
                self.clock.hold(None)
            log.info("changing variables: %s", proposal.change)
            change = change.then(proposal.change) if change else proposal.change

        if proposal.change is None and any(r.kind in _OF_CUT_SERIES for r in proposal.reasons):
            advice += given.series_hint()
        extra = {"advice": advice + proposal.advice, **extra}
        verdict = type(ordered[0])(*proposal.reasons)
        if part.masters:
            try:
                part = self._preferred(system, part, kept)
            except NotKeptError as refusal:  # the verdict says more than this error would
                extra["advice"].append(f"The partial result ignores {refusal}.")
                part = self._preferred(system, part, {})
            verdict.partial = self._certified(system, sectors, part, extra)
        raise self._described(verdict, system, extra)

    def check(self, system: System, t: Matrix) -> Result:
        """Certify a given transformation, whose ring may be larger than the system's."""
        from canonica_cas.api.checking import form_after
        from canonica_cas.epsform.fields import splitting_ring
        from canonica_cas.epsform.recursion import CanonicalPart

        require_integrable(system, self.options.seed)
        while True:
            system = system.within(t.ring)
            try:
                gauge = Gauge(t, form_after(system, t, self.options.seed, self.engines.factorizer))
                break
            except SplitLetterError as split:
                if (ring := splitting_ring(split.letter, self.engines.factorizer)) is None:
                    raise CertificateError(f"the residue varies along {split.letter} = 0") from None
                t = Substitution(t.ring, t.ring.over(ring.field)).matrix(t)
        whole = CanonicalPart(tuple(range(system.size)), gauge, ())
        return self._certified(system, find_sectors(system.matrices), whole, {})

    def block_geometry(self, system: System, sector: Sector) -> list[str]:
        """What the periods of one diagonal block are, in words. Raises a VerdictError."""
        from canonica_cas.epsform.periods.geometry import described, geometry_lines

        block = system.restricted(sector.masters)
        part = self._canonical_part(block, find_sectors(block.matrices), {})[1]
        if part.failures:
            raise part.failures[0]
        named = ({**geometry, "masters": sector.numbers} for geometry in part.geometries)
        return [line for g in named for line in geometry_lines(described(g, part.gauge.form))]

    def given_change(self, system: System) -> Change | None:
        """The change of variables that the options ask for."""
        if not self.options.substitute:
            return None
        if system.ring.radicals:
            raise InputError(f"--substitute: {_roots_of(system)}, whose sign a change leaves open")
        from canonica_cas.variables.given import given_change

        return given_change(system.ring, self.options.substitute, self.options.limits)

    def forget_checkpoints(self) -> None:
        """Remove the checkpoints under ``scratch``, once the result is safe."""
        if self._checkpoints is not None and self.options.checkpoints is None:
            self._checkpoints.remove()

    def _canonical_part(
        self, system: System, sectors: Sequence[Sector], if_late: Record
    ) -> tuple[System, CanonicalPart]:
        """Run the recursion over sectors, and again over a larger field whenever a letter splits.

        ``if_late`` goes into result.json if the time runs out after a proof has been found.
        """
        from canonica_cas.epsform.tasks import Solver
        from canonica_cas.epsform.whole import canonical_part

        proofs: dict[tuple[int, ...], Reason] = {}

        def proved(reason: Reason) -> None:
            proofs[reason.masters] = reason
            self._keep_proof([proofs[masters] for masters in sorted(proofs)], system, if_late)

        solver = Solver(self._method(), self.options.seed, self.progress, self.workers)
        solver = replace(solver, checkpoints=self._checkpoints, periods=self.options.periods)
        # With periods, an obstacle to roots decides nothing.
        if self.clock.is_running and not self.options.periods:
            solver = replace(solver, on_proof=proved)
        return canonical_part(system, sectors, solver, lambda: self.engines.factorizer)

    def _preferred(
        self, system: System, part: CanonicalPart, kept: dict[int, str]
    ) -> CanonicalPart:
        """The part in the basis that the options ask for."""
        if not self.options.uniform:
            return part
        from canonica_cas.epsform.uniform.basis import uniform_gauge

        sectors = find_sectors(system.restricted(part.masters).matrices)
        among = {part.masters.index(i): name for i, name in kept.items() if i in part.masters}
        with self.progress.stage("uniform basis"):
            return replace(part, gauge=uniform_gauge(part.gauge, sectors, among))

    def _method(self) -> Method:
        if self.options.method == "ansatz":
            from canonica_cas.epsform.ansatz.method import AnsatzMethod

            # Its tasks ask Singular wherever they run, and the record must not depend on where.
            self.engines.factorizer.factorize(Ring.of(["x"]), [])
            return AnsatzMethod(self.options, self.engines)
        from canonica_cas.backends.algebra_choice import algebra_for
        from canonica_cas.epsform.direct import DirectMethod

        algebra = algebra_for(self.engines)
        return DirectMethod(
            algebra, self.options.seed, self.options.blocks, self.workers, self.options.roots
        )

    def _certified(
        self, system: System, sectors: Sequence[Sector], part: CanonicalPart, extra: Record
    ) -> Result:
        with self.progress.stage("certificate"):
            covered = system.restricted(part.masters).within(part.gauge.form.ring)
            certifier = self.engines.certifier  # from here on it is among the engines of the record
            done = [list(s.numbers) for s in sectors if s.masters[0] in part.masters]
            details = {**extra, **self._details(covered), "sectors": done}
            if part.geometries:
                details["geometry"] = list(part.geometries)
            result = Result(part.gauge, covered.substitutions, details, system.symbols)
            meanwhile = None if part.failures else partial(self.prepare, result)
            certify(covered, part.gauge, certifier, self.workers, meanwhile)
        return result

    def _keep_proof(self, reasons: Sequence[Reason], system: System, extra: Record) -> None:
        """From now on, the time limit ends the run with this proof."""
        self.clock.hold(self._described(ImpossibleError(*reasons), system, extra))

    def _described(self, verdict: VerdictError, system: System, extra: Record) -> VerdictError:
        """The verdict, with the keys of result.json that describe this run."""
        verdict.details = {**system_record(system), **extra, **self._details(system)}
        if self.options.roots:
            verdict.details["options"] |= {"periods" if self.options.periods else "roots": True}
        return verdict

    def _details(self, system: System) -> Record:
        """The keys of result.json that every status has, beyond the symbols."""
        return {
            **({"field": str(system.ring.field)} if system.ring.roots else {}),
            "engines": self.engines.versions(),
            "notes": list(self.engines.notes),
            **run_record(system, self.options),
        }
