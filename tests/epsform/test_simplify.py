"""Constant changes of basis that make the residues of a canonical form, and ``T``, short."""

from support.small import form, matrix

from canonica_cas.epsform.simplify.basis import small_basis
from canonica_cas.epsform.simplify.scaling import constant_normalization, without_common_factors
from canonica_cas.equations.system import Gauge

LARGE = matrix("17, 40; -23, 91")


def entries(given):
    return [value.as_number() for m in given.residues.values() for value in m.values()]


def simplified(given):
    gauge = small_basis(given)
    assert given.conjugated(gauge.transformation) == gauge.form
    return gauge.form


def test_rescaling_a_master_removes_a_large_prime():
    given = form({"x": "1, 0; 1009, 2", "1 + x": "0, 0; 2018, 0"})
    scaled = given.conjugated(constant_normalization(given))
    assert scaled == form({"x": "1, 0; 1, 2", "1 + x": "0, 0; 2, 0"})


def test_masters_that_are_only_mixed_come_apart():
    hidden = form({"x": "1, 0; 0, 2", "1 + x": "3, 0; 0, -1"}).conjugated(LARGE)
    assert len(entries(hidden)) == 8
    assert sorted(entries(simplified(hidden))) == [-1, 1, 2, 3]


def test_an_invariant_subspace_makes_the_residues_triangular():
    hidden = form({"x": "1, 0; 0, 2", "1 + x": "0, 0; 1, 0"}).conjugated(LARGE)
    found = simplified(hidden)
    assert not any(residue[0, 1] for residue in found.residues.values())
    assert sorted(map(abs, entries(found))) == [1, 1, 2]


def test_an_irreducible_block_gets_small_integers():
    hidden = form({"x": "0, 1; 0, 1", "1 + x": "2, 0; 1, 0"}).conjugated(LARGE)
    assert max(n.q for n in entries(hidden)) > 1000
    assert all(n.q == 1 and abs(n) <= 2 for n in entries(simplified(hidden)))


def test_a_factor_in_eps_that_all_of_t_shares_is_dropped():
    canonical = form({"x": "0, 1; 0, 1", "1 + x": "2, 0; 1, 0"})
    t = matrix("(1 - 2*eps)*x, 1 - 2*eps; 0, (1 - 2*eps)/x")
    assert without_common_factors(Gauge(t, canonical)) == Gauge(matrix("x, 1; 0, 1/x"), canonical)
