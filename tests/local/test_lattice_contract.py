"""The symbolic and the modular lattice give the same answer: a basis that normalizes a pole.

Each is handed ``a`` with a pole at ``x = 0``. The answers are judged in SymPy, at a small value of
eps, by what they must do and not by how they were found.
"""

import pytest
import sympy
from flint import nmod_mat
from support.small import X, matrix, place

from canonica_cas.algebra.reconstruction import rational_number
from canonica_cas.algebra.sympy_bridge import matrix_to_sympy
from canonica_cas.epsform.diagonal.modular.exponents import from_one_sample
from canonica_cas.epsform.diagonal.modular.lattices import Laurent, LocalLattice
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import DegenerateSampleError
from canonica_cas.local.lattices import Lattice
from canonica_cas.local.obstacles import ObstacleError

x, eps = sympy.symbols("x eps")
EPS = sympy.Rational(1, 1009)
PRIME = 2**62 - 57
POWERS = range(-4, 12)
# Each system, and the multiples of eps that its exponents must become.
REGULAR = {
    "normalized already": ("eps/x, 1/x; 0, -eps/x", [1, -1]),
    "integer parts": ("(2 + eps)/x, 1; x, (-1 - 3*eps)/x", [1, -3]),
    "a double pole": ("eps/x, 0; 1/x^2 + 1, 2*eps/x", [1, 2]),
    "a triple pole": ("0, 1/x^3; 0, eps/x", [0, 1]),
    "a logarithm": ("(1 + eps)/x, 1; 0, eps/x", [1, 1]),
    "three masters": ("eps/x, 0, 0; 1/x^2, (1 - eps)/x, 0; 1, 1/x^2, -2/x", [1, -1, 0]),
}


def at_eps(given):
    return matrix_to_sympy(given).subs(eps, EPS).expand()


def symbolic(a):
    lattice = Lattice(a, X)
    lattice.normalize(place("x"))
    return at_eps(lattice.basis)


def modular(a):
    def modulo(numbers):
        entries = [n.p * pow(n.q, -1, PRIME) for n in numbers]
        return nmod_mat(*a.shape, entries, PRIME)

    def lifted(residues):
        entries = [str(rational_number(int(r), PRIME)) for r in residues.entries()]
        return sympy.Matrix(*a.shape, entries)

    terms = [modulo(entry.coeff(x, k) for entry in at_eps(a)) for k in POWERS]
    lattice = LocalLattice(Laurent(POWERS[0], terms), a.height, PRIME)
    if (parts := from_one_sample(lattice.exponents, 1)) is None:
        raise DegenerateSampleError
    lattice.normalize(parts)
    s = lattice.s
    powers = (lifted(term) * x**k for k, term in enumerate(s.terms, s.start))
    return sum(powers, sympy.zeros(a.height))


def regular_at_zero(given):
    return all(sympy.denom(sympy.cancel(entry)).subs(x, 0) != 0 for entry in given)


@pytest.mark.parametrize("name", REGULAR)
@pytest.mark.parametrize("normalizing_basis", [symbolic, modular])
def test_the_pole_becomes_simple_with_multiples_of_eps(normalizing_basis, name):
    text, multiples = REGULAR[name]
    s = normalizing_basis(matrix(text))
    times_x = (x * s.inv() * (at_eps(matrix(text)) * s - s.diff(x))).applyfunc(sympy.cancel)
    assert regular_at_zero(times_x)
    exponents = times_x.subs(x, 0).eigenvals(multiple=True)
    assert sorted(exponents) == sorted(k * EPS for k in multiples)


@pytest.mark.parametrize("name", REGULAR)
def test_both_find_the_same_lattice(name):
    """The normalized lattice is unique, so two bases differ by a matrix that is invertible at 0."""
    a = matrix(REGULAR[name][0])
    between = symbolic(a).inv() * modular(a)
    assert regular_at_zero(between)
    assert regular_at_zero(between.inv())


@pytest.mark.parametrize("text", ["eps/x^2, 0; 1, 0", "1/(2*x), 0; 1, eps/x", "0, 2/x; 1/x, 0"])
@pytest.mark.parametrize(
    ("normalizing_basis", "refusal"), [(symbolic, ObstacleError), (modular, DegenerateSampleError)]
)
def test_neither_normalizes_an_exponential_or_a_root(normalizing_basis, refusal, text):
    """Only the symbolic refusal is a proof."""
    with pytest.raises(refusal):
        normalizing_basis(matrix(text))
