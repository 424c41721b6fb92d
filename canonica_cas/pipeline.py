"""From an input to a certified result."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from types import TracebackType
from typing import Any

from canonica_cas.algebra.printing import text
from canonica_cas.backends.algebra_choice import algebra_for
from canonica_cas.backends.engines import Engines
from canonica_cas.certificate import certify
from canonica_cas.errors import ImpossibleError, UndecidedError, VerdictError
from canonica_cas.formats.reading import as_system
from canonica_cas.integrability import require_integrable
from canonica_cas.limits import deadline
from canonica_cas.options import Options, PathLike
from canonica_cas.progress import Progress
from canonica_cas.provenance import run_record
from canonica_cas.reduction.boundaries import chosen_sectors
from canonica_cas.reduction.direct import DirectMethod
from canonica_cas.reduction.method import Method
from canonica_cas.reduction.recursion import Reduction, reduce_system
from canonica_cas.reduction.sectors import Sector
from canonica_cas.reduction.tasks import Solver
from canonica_cas.result import Result
from canonica_cas.system import System
from canonica_cas.workers import Workers


def read_system(source: Any, **options: Any) -> System:
    """Read a path, a SymPy matrix, or a list of either, with the options of ``transform``."""
    with Run(Options.from_keywords(options)) as run:
        return run.read(source)


def transform(system: Any, **options: Any) -> Result:
    """Find and certify ``T`` with ``T^-1 a T - T^-1 dT = eps sum_l A_l dlog L_l``.

    ``system`` is a path, a SymPy matrix, a list of either with one per variable, or what
    ``read_system`` returns. Raises ImpossibleError with a proof that there is no rational ``T``,
    UndecidedError at a limit, and InputError for bad input.
    """
    with Run(Options.from_keywords(options)) as run:
        return run.transform(run.read(system))


class Run:
    """A context manager that holds the engines, the workers and the clock of one run."""

    def __init__(self, options: Options, scratch: PathLike | None = None) -> None:
        self.options = options
        self.progress = Progress(options.progress)
        self.engines = Engines(options)
        self.workers = Workers(options.jobs, options.scheduler)
        self._closing = ExitStack()

    def __enter__(self) -> Run:
        self._closing.enter_context(deadline(self.options.limits))
        # The engines end first, since threads among the workers may be waiting for them.
        self._closing.enter_context(self.workers)
        self._closing.enter_context(self.engines)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._closing.close()

    def read(self, source: Any) -> System:
        if isinstance(source, System):
            return source
        with self.progress.stage("reading"):
            return as_system(source, self.options, self.engines.factorizer)

    def transform(self, system: System) -> Result:
        with self.progress.stage("integrability"):
            require_integrable(system, self.options.seed)
        sectors = chosen_sectors(system, self.options)
        reduction = reduce_system(
            system, sectors, Solver(self._method(), self.options.seed, self.progress)
        )
        result = self._certified(system, sectors, reduction) if reduction.masters else None
        if reduction.failures or result is None:
            raise self._verdict(system, reduction.failures, result)
        return result

    def forget_checkpoints(self) -> None:
        """Remove the checkpoints in ``scratch``, once the result is safe."""

    def _method(self) -> Method:
        if self.options.method == "ansatz":
            from canonica_cas.reduction.ansatz import ansatz_method

            return ansatz_method(self.options, self.engines)
        return DirectMethod(
            algebra_for(self.engines), self.options.seed, self.options.blocks, self.workers
        )

    def _certified(self, system: System, sectors: Sequence[Sector], reduction: Reduction) -> Result:
        with self.progress.stage("certificate"):
            part = system.restricted(reduction.masters)
            certify(part, reduction.gauge, self.engines.certifier, self.workers)
        done = [list(s.numbers) for s in sectors if s.masters[0] in reduction.masters]
        details = {**self._details(part), "sectors": done}
        return Result(reduction.gauge, system.substitutions, details, system.symbols)

    def _details(self, system: System) -> dict[str, Any]:
        """The keys of result.json that every status has, beyond the symbols."""
        return {
            "engines": self.engines.versions(),
            "notes": list(self.engines.notes),
            **run_record(system, self.options),
        }

    def _verdict(
        self, system: System, failures: Sequence[VerdictError], partial: Result | None
    ) -> VerdictError:
        """One proof is enough for the whole, so the proofs come first."""
        ordered = sorted(failures, key=lambda failure: isinstance(failure, UndecidedError))
        kind = ImpossibleError if isinstance(ordered[0], ImpossibleError) else UndecidedError
        verdict = kind(*(failure.reason for failure in ordered))
        verdict.partial = partial
        verdict.details = {
            "variables": list(system.variables),
            "regulator": system.regulator,
            "substitutions": {old: text(new) for old, new in system.substitutions.items()},
            **self._details(system),
        }
        return verdict
