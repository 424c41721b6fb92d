"""Factoring eps out of a dlog form: a matrix ``G(eps)`` after which the residues are numbers."""

import pytest
from support.small import RING, form, matrix

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.epsform.factorize.intertwiners import (
    factor_regulator,
    intertwiners,
    is_isotrivial,
    isomorphism,
)
from canonica_cas.epsform.factorize.triangular import TriangularForm
from canonica_cas.equations.system import Gauge


def sector_by_sector(given):
    """One master to a sector: the gauge, or None where eps stays."""
    size = given.shape[0]
    triangular = TriangularForm.of(Gauge(Matrix.identity(RING, size), given))
    factored = all(triangular.factor_eps([i], list(range(i))) for i in range(size))
    return triangular.gauge(range(size)) if factored else None


@pytest.mark.parametrize("dense", [False, True])
def test_a_rescaling_of_one_master_is_undone(dense):
    given = form({"x": "0, 1 + eps; 0, 0", "1 + x": "0, 0; 1/(1 + eps), 0"})
    g, canonical = factor_regulator(given, dense)
    assert canonical.is_canonical
    assert given.conjugated(g) == canonical
    assert not (g[0, 0] / g[1, 1] / matrix("1 + eps")[0, 0]).depends_on(RING.eps)


def test_eps_in_a_trace_cannot_be_removed():
    """``Tr(A_1 A_2) = eps``, and no change of basis alters a trace."""
    given = form({"x": "0, 1; 0, 0", "1 + x": "0, 0; eps, 0"})
    assert not is_isotrivial(given)
    assert factor_regulator(given) is None


def test_a_sector_is_rescaled_against_its_subsector():
    given = form({"x": "0, 0; 1/eps, 0", "1 + x": "0, 0; 2/eps, 0"})
    gauge = sector_by_sector(given)
    assert gauge.form.is_canonical
    assert given.conjugated(gauge.transformation) == gauge.form
    assert (matrix("1, 0; 0, eps") @ gauge.transformation).as_numbers() is not None


def test_a_multiple_of_the_subsector_is_added():
    """No rescaling helps, but ``E X - X C`` can cancel the entry at ``x``."""
    given = form({"x": "0, 0; eps, 1", "1 + x": "0, 0; 1, 0"})
    gauge = sector_by_sector(given)
    assert gauge.transformation == matrix("1, 0; -eps, 1")
    assert gauge.form == form({"x": "0, 0; 0, 1", "1 + x": "0, 0; 1, 0"})


def test_two_weights_in_one_entry_stay():
    given = form({"x": "0, 0; 1, 0", "1 + x": "0, 0; eps, 0"})
    assert sector_by_sector(given) is None
    assert not is_isotrivial(given)


def test_the_commutant_of_two_equal_sectors_mixes_them():
    equal, distinct = form({"x": "1, 0; 0, 1"}), form({"x": "1, 0; 0, 2"})
    assert len(intertwiners(equal, equal)) == 4
    assert set(intertwiners(distinct, distinct)) == {(0, 0), (1, 1)}


def test_the_same_eigenvalues_do_not_make_two_forms_equivalent():
    diagonal = form({"x": "1, 0; 0, 1"})
    assert isomorphism(diagonal, form({"x": "1, 0; 1, 1"})) is None
