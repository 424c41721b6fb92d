"""A diagonal block with eps as a symbol.

On the line of each variable through a base point, the block is fuchsified and normalized. The lines
give all the residues, and eps is factored out of those: the three steps of R. Lee, arXiv:1411.0911.
"""

from __future__ import annotations

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.epsform.diagonal.lifting import RowShape, row_shapes
from canonica_cas.epsform.factorize.intertwiners import factor_regulator
from canonica_cas.epsform.simplify.basis import small_basis
from canonica_cas.equations.dlog_form import residues_on_lines
from canonica_cas.equations.system import Gauge, System
from canonica_cas.local.lattices import normalized_fuchsian
from canonica_cas.local.obstacles import Line, ObstacleError


def normalized_lines(block: System, point: BasePoint) -> list[tuple[Matrix, Matrix]]:
    """``U`` and the normalized Fuchsian form on each line, or ObstacleError."""
    found = []
    for v, a in enumerate(block.matrices):
        try:
            found.append(normalized_fuchsian(point.line(v).matrix(a), v))
        except ObstacleError as error:
            error.line = Line(point, v, block.singular_factors())
            raise
    return found


def reduce_on_lines(block: System, point: BasePoint) -> tuple[Gauge, list[RowShape]]:
    """The dlog form with ``T`` on the first line, and the shapes of the rows of ``T``."""
    ring, factors = block.ring, block.singular_factors()
    bases, lines = map(list, zip(*normalized_lines(block, point), strict=True))
    here = point.fixing(ring.axes)
    for v in ring.axes[1:]:  # the lines must agree where they meet
        frame = inverse(here.matrix(bases[v])) @ here.matrix(bases[0])
        lines[v] = inverse(frame) @ lines[v] @ frame
    form = residues_on_lines(lines, factors, point)
    gauge = Gauge(bases[0], form)
    untouched = form.is_canonical and all(u == Matrix.identity(ring, block.size) for u in bases)
    if not untouched and (factored := factor_regulator(form, dense=True)):
        simple = small_basis(factored[1])
        gauge = Gauge(bases[0] @ (factored[0] @ simple.transformation), simple.form)
    return gauge, row_shapes(bases, factors, point) if len(bases) > 1 else []
