"""The canonical form that a transformation from elsewhere leads to.

Transforming the whole system in several variables is costly. So it is transformed only on one line
parallel to each axis, where the residues can be read off. The certificate then checks everywhere.
"""

from __future__ import annotations

from contextlib import suppress

from canonica_cas.algebra.linear import gauge_transform, inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import is_invertible
from canonica_cas.algebra.place import poles
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.slices import BasePoint, generic_points, regulator_values
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.equations.dlog_form import DlogForm, residues_on_lines
from canonica_cas.equations.system import System
from canonica_cas.errors import CertificateError, ImpossibleError


def form_after(system: System, t: Matrix, seed: int, factorizer: Factorizer) -> DlogForm:
    """The only canonical form that ``T`` can lead to, read off some lines.

    The certificate then decides. Raises CertificateError if the lines rule it out already.
    """
    if not is_invertible(t):
        raise CertificateError("the transformation is singular")
    if system.ring.radicals or system.ring.functions:
        return _form_with_roots(system, t, factorizer)
    # A letter of the new form is a pole of the old one or of T, since det T follows the trace.
    factors = sorted({*system.singular_factors(), *(f for f in t.denominator() if f.variables)})
    point = next(
        point
        for point in generic_points(system.ring, factors, seed)
        if all(is_invertible(point.line(v).matrix(t)) for v in system.ring.axes)
    )
    lines = [_transformed_on_line(system, t, point, v) for v in system.ring.axes]
    try:
        form = residues_on_lines(lines, factors, point)
    except ImpossibleError as moving:
        raise CertificateError(f"the new matrix has a pole at {moving.reason.place}") from None
    for letter, residue in form.by_letter.items():
        for i, j, value in residue.entries():
            if value.depends_on(system.ring.eps):
                raise CertificateError(
                    f"{system.regulator} does not factor out: entry ({i + 1}, {j + 1}) of the "
                    f"residue at {letter} is {system.regulator} times {text(value)}"
                )
    return form


def _form_with_roots(system: System, t: Matrix, factorizer: Factorizer) -> DlogForm:
    """Odd letters and functions do not show on lines, so here only eps gets a number."""
    from canonica_cas.epsform.periods.forms import form_with_functions
    from canonica_cas.epsform.roots.recognition import logarithmic_form

    eps = RationalFunction.symbol(system.ring, system.ring.eps)
    for at in regulator_values(system.ring):
        with suppress(ZeroDivisionError):
            here, back = at.matrix(t), inverse(at.matrix(t))
            pairs = enumerate(map(at.matrix, system.matrices))
            matrices = [gauge_transform(a, here, v, back) * at(eps).inverse() for v, a in pairs]
            break
    if system.ring.functions:
        return form_with_functions(matrices, factorizer)
    if (form := logarithmic_form(matrices, factorizer)) is None:
        raise CertificateError("the new matrix has a pole that is not logarithmic")
    return form


def _transformed_on_line(system: System, t: Matrix, point: BasePoint, v: int) -> Matrix:
    """``T^-1 a T - T^-1 dT`` on the line through ``point`` along the variable ``v``."""
    on = point.line(v)
    line = gauge_transform(on.matrix(system.matrices[v]), on.matrix(t), v)
    if any(place.order(line) > 1 for place in poles(line, v)):
        name = system.variables[v]
        raise CertificateError(f"the new matrix for {name} has a pole that is not simple")
    return line
