"""The canonical form of a whole system, whatever square roots it holds or needs.

The recursion works on a rational system, with the masters divided by their roots. This module leads
there and back, and repeats the work over a larger number field whenever a letter splits.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from canonica_cas.algebra.linear import solve
from canonica_cas.algebra.modular import independent_columns
from canonica_cas.algebra.radicals import embedded_matrix
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.epsform.factorize.intertwiners import factor_regulator
from canonica_cas.epsform.fields import splitting_ring
from canonica_cas.epsform.recursion import CanonicalPart, transform_sectors
from canonica_cas.epsform.tasks import Solver
from canonica_cas.equations.dlog_form import SplitLetterError
from canonica_cas.equations.rational_parts import RationalParts, rational_parts
from canonica_cas.equations.sectors import Sector, find_sectors
from canonica_cas.equations.system import Gauge, System


def canonical_part(
    system: System, sectors: Sequence[Sector], solver: Solver, factorizer: Callable[[], Factorizer]
) -> tuple[System, CanonicalPart]:
    """The system over the field of the result, and the form of the sectors that do not fail."""
    while True:
        try:
            return system, _in_this_field(system, sectors, solver, factorizer)
        except SplitLetterError as split:
            if (ring := splitting_ring(split.letter, factorizer())) is None:
                solver = replace(solver, unsplittable=solver.unsplittable | {split.letter})
            else:
                system = system.within(system.ring.over(ring.field))


def _in_this_field(
    system: System, sectors: Sequence[Sector], solver: Solver, factorizer: Callable[[], Factorizer]
) -> CanonicalPart:
    parts = rational_parts(system)
    if system.ring.radicals:
        groups = [[k for k, i in enumerate(parts.masters) if i in s.masters] for s in sectors]
        sectors = find_sectors(parts.system.matrices, groups)
        solver = replace(solver, numbering=tuple(i + 1 for i in parts.masters))
    part = transform_sectors(parts.system, sectors, solver)
    if solver.periods and part.failures:
        from canonica_cas.epsform.periods.extension import Naming, with_periods

        naming = Naming(system.ring, system.words, factorizer())
        part = with_periods(parts.system, sectors, part, solver, naming)
        if part.geometries:
            return _for_the_masters(part, parts) if system.ring.radicals else part
    if not part.masters or not (system.ring.radicals or any(part.gauge.form.radicands)):
        return part
    from canonica_cas.epsform.roots.naming import with_named_roots

    with solver.progress.stage("letters"):
        gauge = with_named_roots(part.gauge, system.ring, system.words, factorizer())
    if system.ring.radicals:
        return _for_the_masters(replace(part, gauge=gauge), parts)
    return replace(part, gauge=gauge)


def _for_the_masters(part: CanonicalPart, parts: RationalParts) -> CanonicalPart:
    """From the rational parts ``h`` back to ``f = E h``.

    ``E T`` maps solutions onto solutions, so its columns are constant combinations of those that
    are independent. These are the new ``T``.
    """
    masters = tuple(sorted({parts.masters[k] for k in part.masters}))
    form, rows = part.gauge.form, range(len(masters))
    embedding = embedded_matrix(parts.embedding.submatrix(masters, part.masters), form.ring)
    gauge = Gauge(onto := embedding @ part.gauge.transformation, form)
    if onto.height < onto.width:
        columns = independent_columns(onto)
        constant = solve(t := onto.submatrix(rows, columns), onto)
        assert constant is not None
        form = form.submatrix(range(onto.width), columns).map(constant.__matmul__, t.shape)
        factored = factor_regulator(form)  # a direct summand of a canonical form has one too
        assert factored is not None
        gauge = Gauge(t @ factored[0], factored[1])
    return replace(part, masters=masters, gauge=gauge)
