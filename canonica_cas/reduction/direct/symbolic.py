"""A diagonal block on the lines through a base point, with eps as a symbol."""

from __future__ import annotations

from canonica_cas.algebra.dlog import residues_on_lines
from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.errors import ImpossibleError
from canonica_cas.reduction.basis import small_basis
from canonica_cas.reduction.direct.continuation import RowShape, row_shapes
from canonica_cas.reduction.direct.lattices import normalized_fuchsian
from canonica_cas.reduction.direct.obstacles import Line, ObstacleError
from canonica_cas.reduction.intertwiners import factor_regulator
from canonica_cas.system import Gauge, System


def reduce_on_lines(block: System, point: BasePoint) -> tuple[Gauge, list[RowShape]]:
    """The dlog form with ``T`` on the first line, and the shapes of the rows of ``T``."""
    ring, factors = block.ring, block.singular_factors()
    bases: list[Matrix] = []
    lines = []
    for v, a in enumerate(block.matrices):
        try:
            u, fuchsian = normalized_fuchsian(point.line(v).matrix(a), v)
        except ObstacleError as obstacle:
            raise ImpossibleError(obstacle.reason(Line(point, v, factors))) from None
        if bases:  # the lines must agree where they meet
            here = point.fixing(ring.axes)
            frame = inverse(here.matrix(u)) @ here.matrix(bases[0])
            fuchsian = inverse(frame) @ fuchsian @ frame
        bases.append(u)
        lines.append(fuchsian)
    form = residues_on_lines(lines, (f for f in factors if f.is_letter), point)
    gauge = Gauge(bases[0], form)
    untouched = form.is_canonical and all(u == Matrix.identity(ring, block.size) for u in bases)
    if not untouched and (factored := factor_regulator(form)):
        tidy = small_basis(factored[1])
        gauge = Gauge(bases[0] @ (factored[0] @ tidy.transformation), tidy.form)
    return gauge, row_shapes(bases, factors, point) if len(bases) > 1 else []
