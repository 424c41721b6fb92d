"""The exact check that every result passes before it is reported.

It sees only the system, ``T``, the letters and the residues, and so does not rely on the method
that found them. The rows of ``a T - dT = eps T dA`` are independent, and are shared among workers.
"""

from __future__ import annotations

import operator
from bisect import insort
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import is_invertible
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import function_slopes
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.protocols import Certifier, Rows
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.integrability import condensed, not_integrable
from canonica_cas.equations.one_forms import Letter
from canonica_cas.equations.system import Gauge, System
from canonica_cas.errors import CertificateError
from canonica_cas.runtime.workers import Workers

# Rough seconds for a term of the system, for a product of two entries, and for one of two terms.
_PER_TERM, _PER_PAIR, _PER_PRODUCT = 2.8e-6, 3e-5, 7e-9
# Below this, a further script costs more than it saves.
_SMALLEST_SHARE = 0.04
# During a share nothing shows progress.
_LARGEST_SHARE = 1
_ENTRIES_WORTH_A_WORKER = 40


def certify(
    system: System,
    gauge: Gauge,
    certifier: Certifier,
    workers: Workers,
    meanwhile: Callable[[], object] | None = None,
) -> None:
    """Prove that ``T`` is invertible, ``a T - dT = eps T dA``, and the system is integrable.

    The certifier builds ``dA`` from the letters and the residues, and checks the form's matrices
    against it. Given the first two statements, ``da - a ^ a`` is conjugate to ``eps^2 dA ^ dA``,
    which is far smaller. ``meanwhile`` is for ``Workers.completed``.
    """
    _require_canonical_shape(gauge.form)
    shares = _shares(system, gauge, workers.jobs)
    checks: list[tuple[Any, ...]] = [(_check_invertible, gauge.transformation)]
    checks += [(_check_rows, certifier, _rows_of(system, rows), gauge, rows) for rows in shares]
    if len(system.matrices) > 1:
        checks.append((_check_integrable, certifier, gauge.form))
        checks += [(_check_functions, certifier, system.ring)] * bool(system.ring.functions)
    is_long = len(shares) > 1 or sum(map(len, gauge.transformation.rows)) >= _ENTRIES_WORTH_A_WORKER
    # The smallest shares of the rows even out the end, so the other checks start before them.
    order = sorted(range(len(checks)), key=lambda k: workers.jobs <= k <= len(shares))
    done = workers.completed(operator.call, [checks[k] for k in order], is_long, meanwhile)
    if failures := {order[k]: error for k, error in done if error}:
        raise failures[min(failures)]


def _require_canonical_shape(form: DlogForm) -> None:
    eps = form.ring.eps
    if any(value.depends_on(eps) for row in function_slopes(form.ring).values() for value in row):
        raise CertificateError("the derivative of a function holds the regulator")
    for w, residue in form.residues.items():
        name = w.text(text) if isinstance(w, Letter) else "a one-form"
        if not any(w.components) or any(value.depends_on(eps) for value in w.components):
            raise CertificateError(f"{name} is no letter: it holds the regulator, or no variable")
        if any(map(residue.depends_on, form.ring.axes)):
            raise CertificateError(f"the residue at {name} depends on a variable")
    if not form.is_canonical:
        raise CertificateError("the residues depend on the regulator")


def _check_invertible(t: Matrix) -> Exception | None:
    return None if is_invertible(t) else CertificateError("the transformation is singular")


def _check_rows(certifier: Certifier, system: System, gauge: Gauge, rows: Rows) -> Exception | None:
    for variable, i, j in certifier.mismatches(system, gauge, rows):
        return CertificateError(
            f"the certificate fails: a T - dT differs from eps T dA in entry ({i + 1}, {j + 1}) "
            f"for the variable {system.variables[variable]}"
        )
    return None


def _check_integrable(certifier: Certifier, form: DlogForm) -> Exception | None:
    if not certifier.violations(condensed(form)):
        return None
    canonical = System(form.ring, form.matrices)
    return not_integrable(canonical, certifier.violations(canonical))


def _check_functions(certifier: Certifier, ring: Ring) -> Exception | None:
    """The functions exist if the system of 1 and of themselves is integrable."""
    slopes, size = list(function_slopes(ring).values()), len(ring.functions) + 1
    columns = (((k, 0, row[v]) for k, row in enumerate(slopes, 1)) for v in ring.axes)
    system = System(ring, tuple(Matrix.from_entries(ring, (size, size), c) for c in columns))
    for violation in certifier.violations(system):
        name = ring.names[ring.functions[violation.row - 1]]
        return CertificateError(f"the derivatives of {name} are not integrable")
    return None


def _shares(system: System, gauge: Gauge, jobs: int) -> list[Rows]:
    """The rows of all the matrices in groups that get smaller, so that the workers end together.

    The short rows come last. They need little of ``T``, and their numbers are short.
    """
    t, seconds = gauge.transformation, {}
    for v, (a, canonical) in enumerate(zip(system.matrices, gauge.form.matrices, strict=True)):
        for i, products in enumerate(zip(_seconds(a, t), _seconds(t, canonical), strict=True)):
            terms = sum(len(value.num) for value in a.rows[i].values())
            seconds[v, i] = _PER_PAIR + _PER_TERM * terms + sum(products)
    shares: list[list[list[int]]] = []
    left, room = sum(seconds.values()), 0.0
    for v, i in sorted(seconds, key=seconds.__getitem__, reverse=True):
        if not shares or (room < seconds[v, i] / 2 and left >= _SMALLEST_SHARE):
            shares.append([[] for _ in system.matrices])
            room = min(max(left / jobs, _SMALLEST_SHARE), _LARGEST_SHARE)
        insort(shares[-1][v], i)
        left, room = left - seconds[v, i], room - seconds[v, i]
    return list(shares)


def _seconds(left: Matrix, right: Matrix) -> list[float]:
    """The time that each row of a product may take."""
    lengths = [_PER_PRODUCT * sum(len(value.num) for value in row.values()) for row in right.rows]
    return [
        sum(len(v.num) * lengths[k] + _PER_PAIR * len(right.rows[k]) for k, v in row.items())
        for row in left.rows
    ]


def _rows_of(system: System, rows: Rows) -> System:
    """Only these rows need to travel to a worker."""
    everything = range(system.size)
    kept = (
        a.submatrix(some, everything).placed(a.shape, some, everything)
        for a, some in zip(system.matrices, rows, strict=True)
    )
    return replace(system, matrices=tuple(kept))
