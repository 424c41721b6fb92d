"""One contract for every certifier and factorizer, and the certificate that rests on them."""

import random
from dataclasses import replace

import pytest
from support.common import rational, system_of
from support.planted import hidden, lauricella_form, planted, random_form, random_transformation

from canonica_cas import CertificateError, NotIntegrableError, transform
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import content
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.engines import Engines
from canonica_cas.backends.flint import Flint
from canonica_cas.backends.protocols import Mismatch
from canonica_cas.epsform.direct import DirectMethod
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.integrability import Violation, condensed
from canonica_cas.equations.system import Gauge, System
from canonica_cas.results import certificate
from canonica_cas.results.certificate import certify
from canonica_cas.runtime.options import Options
from canonica_cas.runtime.workers import Workers


@pytest.fixture(params=["form", "flint"])
def certifier(request, form_path):
    with Engines(Options(algebra=request.param, form=form_path)) as engines:
        yield engines.certifier


@pytest.fixture(params=["singular", "flint"])
def factorizer(request, singular_path):
    with Engines(Options(singular=singular_path if request.param == "singular" else "none")) as e:
        yield e.factorizer


def solved(seed):
    form = random_form(seed, ("x", "y"), (1, 2))
    t = random_transformation(seed, form)
    return hidden(form.matrices, t), Gauge(t, form)


@pytest.mark.parametrize("seed", range(4))
def test_a_wrong_entry_of_t_fails(certifier, seed):
    system, gauge = solved(seed)
    certify(system, gauge, certifier, Workers())
    chance = random.Random(seed)
    i, j = chance.randrange(3), chance.randrange(3)
    error = rational(system.ring, chance.choice(["eps^3 x/7", "1/(y + eps)", "y/10^30"]))
    t = gauge.transformation + Matrix.from_entries(system.ring, (3, 3), [(i, j, error)])
    found = certifier.mismatches(system, replace(gauge, transformation=t), [range(3)] * 2)
    assert found == Flint().mismatches(system, replace(gauge, transformation=t), [range(3)] * 2)
    with pytest.raises(CertificateError, match="differs"):
        certify(system, replace(gauge, transformation=t), certifier, Workers())


@pytest.mark.parametrize("bits", [1, 2, 3, 8, 31, 32, 64, 200])
def test_an_error_that_vanishes_at_a_power_of_two_fails(certifier, bits):
    """FORM gives eps the value of a power of two, which must outgrow every coefficient."""
    right = transform(system_of("{{eps/x}}"), algebra="flint")._gauge
    wrong = system_of(f"{{{{eps/x + (eps - 2^{bits})/x}}}}")
    assert certifier.mismatches(wrong, right, [[0]]) == [Mismatch(0, 0, 0)]


@pytest.mark.parametrize("power", range(1, 7))
@pytest.mark.parametrize("bits", [0, 1, 9, 40])
def test_an_error_that_vanishes_where_a_variable_is_a_power_of_eps_fails(power, bits, tmp_path):
    """A variable becomes a power of eps, which must lie beyond the degree of every entry."""
    right = transform(system_of("{{eps/x}}"), algebra="flint")._gauge
    wrong = system_of(f"{{{{eps/x + (x - 2^{bits} eps^{power}) (1 + x + x^2 + x^3)/x}}}}")
    with Engines(Options(algebra="form", keep_scripts=tmp_path)) as engines:
        assert engines.certifier.mismatches(wrong, right, [[0]]) == [Mismatch(0, 0, 0)]
    [script] = tmp_path.glob("*.frm")
    assert "#$x1 = 2^" in script.read_text()


def test_roots_are_reduced_and_told_apart(certifier):
    system = system_of("{{0, 0}, {eps/(x - I Sqrt[2]) + 1/(x + I)^2, eps/x}}")
    gauge = transform(system, algebra="flint")._gauge
    assert certifier.mismatches(system, gauge, [range(2)]) == []
    conjugate = system_of("{{0, 0}, {eps/(x - I Sqrt[2]) + 1/(x - I)^2, eps/x}}")
    assert certifier.mismatches(conjugate, gauge, [range(2)]) == [Mismatch(0, 1, 0)]


def test_a_singular_t_and_residues_with_eps_fail(certifier):
    system, gauge = solved(0)
    with pytest.raises(CertificateError, match="singular"):
        certify(
            system, replace(gauge, transformation=gauge.transformation * 0), certifier, Workers()
        )
    g = Matrix.diagonal(system.ring, [rational(system.ring, e) for e in ("1", "eps", "1")])
    with pytest.raises(CertificateError, match="regulator"):
        certify(system, gauge.then(g), certifier, Workers())


@pytest.mark.parametrize(
    ("letter", "residue", "cause"), [("x + eps", "1", "no letter"), ("x", "x^2", "a variable")]
)
def test_a_form_that_only_looks_canonical_fails(certifier, letter, residue, cause):
    ring = Ring.of(["x"])
    [factor] = rational(ring, f"1/({letter})").den
    form = DlogForm.of(ring, (1, 1), [(factor, Matrix.diagonal(ring, [rational(ring, residue)]))])
    with pytest.raises(CertificateError, match=cause):
        certify(
            System(ring, form.matrices), Gauge(Matrix.identity(ring, 1), form), certifier, Workers()
        )


def test_form_builds_the_matrices_from_the_letters_and_residues(form_path):
    system, gauge = solved(0)
    doubled = gauge.form.map(lambda residue: residue * 2)
    vars(doubled)["matrices"] = gauge.form.matrices  # these alone would pass
    with Engines(Options(form=form_path)) as engines, pytest.raises(CertificateError):
        certify(system, replace(gauge, form=doubled), engines.certifier, Workers())


def test_a_high_degree_in_eps(certifier):
    right = transform(system_of("{{0, 0}, {(1 + eps)^50/x^2, 0}}"), algebra="flint")._gauge
    for power, expected in (50, []), (51, [Mismatch(0, 1, 0)]):
        system = system_of(f"{{{{0, 0}}, {{(1 + eps)^{power}/x^2, 0}}}}")
        assert certifier.mismatches(system, right, [range(2)]) == expected


def test_integrability(certifier):
    assert certifier.violations(solved(1)[0]) == []
    ring = Ring.of(["x", "y"])
    residues = {"x": [[0, 1], [0, 0]], "y": [[1, 0], [0, 0]]}
    letters = {name: next(iter(rational(ring, f"1/{name}").den)) for name in residues}
    form = DlogForm.of(
        ring, (2, 2), ((letters[n], Matrix.from_lists(ring, m)) for n, m in residues.items())
    )
    curved = System(ring, form.matrices)
    assert certifier.violations(curved) == [Violation(0, 1, 0, 1)]
    with pytest.raises(NotIntegrableError):
        certify(curved, Gauge(Matrix.identity(ring, 2), form), certifier, Workers())


def test_no_result_is_reported_without_its_certificate(monkeypatch):
    monkeypatch.setattr(
        DirectMethod, "fuchsify_offdiagonal", lambda _, row: Matrix.zero(row.ring, *row.shape)
    )
    with pytest.raises(CertificateError):
        transform(system_of("{{eps/x, 0}, {1/x^2, 0}}"))


def test_factorize(factorizer):
    ring = Ring.of(["x", "y"], parameters=["ring"])
    factors = ["x - y eps", "10^30 x^2 + ring", "1 + y"]
    product = rational(ring, f"({factors[0]})^2 ({factors[1]}) ({factors[2]})/7").num
    found, single = factorizer.factorize(ring, [product, ring.gens[1] ** 3])
    assert sorted(str(f / content(f)) for f in found) == sorted(
        str(rational(ring, f).num) for f in factors
    )
    assert single == [ring.gens[1]]
    assert factorizer.factorize(ring, []) == []


def test_splitting_discriminant(factorizer):
    ring = Ring.of(["x", "y"])
    assert (
        factorizer.splitting_discriminant(ring, rational(ring, "x^2 - 35 (y + 1)^2").num) % 35 == 0
    )


@pytest.mark.parametrize("jobs", [1, 2, 50])
def test_the_shares_cover_every_row_of_every_variable(jobs, monkeypatch):
    monkeypatch.setattr(certificate, "_SMALLEST_SHARE", 0)
    system, form = planted(0, ("x", "y", "z"))
    shares = certificate._shares(system, Gauge(Matrix.identity(system.ring, 4), form), jobs)
    assert len(shares) >= min(jobs, 12)
    assert [sorted(i for rows in shares for i in rows[v]) for v in range(3)] == [[0, 1, 2, 3]] * 3


@pytest.mark.parametrize("seed", range(12))
def test_the_condensed_system_is_integrable_only_with_the_form(seed):
    chance, ring = random.Random(seed), Ring.of(["x", "y", "z"])
    flat = lauricella_form(chance, ring, 5)
    letter, cell = chance.choice(flat.letters), chance.choices(range(5), k=2)
    error = Matrix.from_entries(ring, (5, 5), [(*cell, rational(ring, "1/3"))])
    bent = DlogForm.of(ring, (5, 5), {**flat.residues, letter: flat[letter] + error}.items())
    for form, wrong in (flat, False), (bent, True):
        assert bool(Flint().violations(System(ring, form.matrices))) == wrong
        assert bool(Flint().violations(condensed(form))) == wrong


@pytest.mark.parametrize(("number", "substituted"), [("2", True), ("10^400", False)])
def test_eps_stays_a_symbol_beside_long_numbers(number, substituted, tmp_path):
    system = system_of(f"{{{{0, 0}}, {{({number} + eps)^30/x^2 + eps/x, 0}}}}")
    transform(system, keep_scripts=tmp_path)
    [script] = tmp_path.glob("*.frm")
    assert ("#$eps" in script.read_text()) == substituted
