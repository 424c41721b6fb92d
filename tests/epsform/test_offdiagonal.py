"""Fuchsifying an off-diagonal block ``b``: the ``D`` for which ``b + e D - D c - dD`` is dlog.

``e`` is the canonical form of the sector, and ``c`` that of its subsectors.
"""

from support.small import RING, form, matrix

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.ring import Ring
from canonica_cas.epsform.method import Coupling
from canonica_cas.epsform.offdiagonal import fuchsify_offdiagonal
from canonica_cas.equations.system import Gauge
from canonica_cas.runtime.workers import Workers


def fuchsified(*b, e, c, ring=RING, seed=0):
    """``D``, and the new block for each variable."""
    e, c, b = form(e, ring), form(c, ring), [matrix(text, ring) for text in b]
    top, lower = (Gauge(Matrix.identity(ring, part.shape[0]), part) for part in (e, c))
    coupling = Coupling(tuple(b), top, lower, (tuple(range(c.shape[0])),))
    d = fuchsify_offdiagonal(coupling, next(coupling.base_points(seed)), Workers())
    new = [b[v] + e.matrices[v] @ d - d @ c.matrices[v] - d.derivative(v) for v in ring.axes]
    return d, *new


def test_simple_poles_need_no_change():
    d, new = fuchsified("1/x + eps/(1 + x)", e={"x": "1"}, c={"x": "2"})
    assert (d, new) == (matrix("0"), matrix("1/x + eps/(1 + x)"))


def test_a_double_pole_goes_with_a_simple_one_in_d():
    """``D = n/x`` adds ``(1 + 3 eps - eps) n/x^2``."""
    d, new = fuchsified("1/x^2", e={"x": "3"}, c={"x": "1"})
    assert (d, new) == (matrix("-1/((1 + 2*eps)*x)"), matrix("0"))


def test_it_leaves_simple_poles_at_the_other_letters():
    d, new = fuchsified("1/x^2", e={"1 + x": "1"}, c={"x": "0"})
    assert (d, new) == (matrix("-1/x"), matrix("eps/(1 + x) - eps/x"))


def test_a_polynomial_is_a_pole_at_infinity():
    d, new = fuchsified("x", e={"x": "1"}, c={"x": "0"})
    assert (d, new) == (matrix("x^2/(2 - eps)"), matrix("0"))


def test_a_block_of_two_masters_solves_a_sylvester_equation():
    """``D = n/x`` with ``(1 + eps E) n = -(1, 0)``, for a nilpotent ``E``."""
    d, new = fuchsified("1/x^2; 0", e={"x": "0, 0; 1, 0"}, c={"x": "0"})
    assert (d, new) == (matrix("-1/x; eps/x"), matrix("0; 0"))


def test_in_two_variables_d_does_not_depend_on_the_base_point():
    """``b = dD - e D`` for ``D = y/x`` and ``e = eps dlog y``."""
    ring = Ring.of(["x", "y"])
    expected = tuple(matrix(text, ring) for text in ("y/x", "0", "0"))
    for seed in range(3):
        found = fuchsified(
            "-y/x^2", "(1 - eps)/x", e={"y": "1"}, c={"y": "0"}, ring=ring, seed=seed
        )
        assert found == expected
