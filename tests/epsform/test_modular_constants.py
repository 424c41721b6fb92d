"""Diagonal blocks over finite fields, with free parameters, algebraic numbers and square roots."""

import random

import pytest
from support.common import rational, system_of
from support.planted import hidden, lauricella_form, random_transformation, same_up_to_constant
from support.planted_blocks import KINDS, elliptic_block, planted_block
from support.planted_roots import planted_with_roots

from canonica_cas import ImpossibleError, transform
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.api.inspection import inspect
from canonica_cas.backends.flint import Flint
from canonica_cas.epsform import direct
from canonica_cas.epsform.diagonal import symbolic, with_roots
from canonica_cas.epsform.diagonal.modular.sampling import Sampler
from canonica_cas.epsform.direct import DirectMethod
from canonica_cas.epsform.factorize import intertwiners
from canonica_cas.equations.system import System

SAMPLED = DirectMethod(Flint(), blocks="modular")


@pytest.fixture
def only_sampled(monkeypatch):
    monkeypatch.delattr(symbolic, "normalized_lines")
    monkeypatch.delattr(with_roots, "radicands_on_lines")


@pytest.mark.parametrize("kind", KINDS)
def test_a_block_with_constants_comes_back(kind, only_sampled):
    system, form = planted_block(kind, 3, shears=2)
    gauge = SAMPLED.diagonal(system)
    assert system.is_solved_by(gauge)
    assert same_up_to_constant(gauge.form, form)


def lauricella(images, variables="x"):
    """A hidden block with rational exponents, after a substitution."""
    plain, ring = Ring.of(variables), Ring.of(variables, "eps", ["m"])
    form = lauricella_form(random.Random(1), plain, 4)
    system = hidden(form.matrices, random_transformation(1, form, shears=3, mixed=False))
    change = Substitution(plain, ring, {k: rational(ring, v) for k, v in images.items()})
    pairs = enumerate(zip(system.matrices, change.images, strict=False))
    return System(ring, tuple(change.matrix(a) * y.derivative(v) for v, (a, y) in pairs))


@pytest.mark.parametrize("image", ["m*x", "x + m", "(x + m)/(m*x - 2)"])
def test_a_moebius_map_takes_one_value_of_its_parameter(image, only_sampled, monkeypatch):
    system, images, slices = lauricella({"x": image}), Sampler.transformation_images, set()

    def watched(self, target, axes, samples):
        if len({sample.values[system.ring.eps] for sample in samples}) > 1:
            slices.add(samples[0].moved(system.ring.eps, 0))
        return images(self, target, axes, samples)

    monkeypatch.setattr(Sampler, "transformation_images", watched)
    assert system.is_solved_by(SAMPLED.diagonal(system))
    assert len(slices) == len({sample.prime for sample in slices})


@pytest.mark.parametrize(
    ("images", "variables"), [({"eps": "m*eps"}, "x"), ({"x": "m*x", "y": "y + m"}, "xy")]
)
def test_a_parameter_in_the_exponents_or_in_several_variables(images, variables, only_sampled):
    assert transform(lauricella(images, variables), blocks="modular").size == 4


def test_a_master_rescaled_by_a_function_of_a_parameter(only_sampled):
    plain = lauricella({})
    scales = [rational(plain.ring, text) for text in ("1", "m^2 + 1", "1/(m - 11)", "m + eps")]
    system = hidden(plain.matrices, Matrix.diagonal(plain.ring, scales))
    gauge = SAMPLED.diagonal(system)
    assert system.is_solved_by(gauge)
    assert all(m.as_numbers() is not None for m in gauge.form.residues.values())


@pytest.mark.parametrize(("count", "variables", "size"), [(2, "x", 4), (3, "x", 3), (2, "xy", 3)])
def test_a_block_with_several_radicands(count, variables, size, only_sampled):
    system, _ = planted_with_roots(0, count, tuple(variables), (size,))
    gauge = DirectMethod(Flint(), blocks="modular", roots=True).diagonal(system)
    assert system.is_solved_by(gauge)
    assert gauge.form.is_canonical
    assert len(set(gauge.form.radicands)) > 1


def test_sampled_roots_are_named_and_certified():
    system, _ = planted_with_roots(0, 2, ("x",), (4,))
    assert 1 <= len(transform(system, roots=True, blocks="modular").roots) <= 2


def test_a_large_block_is_sampled_by_default_and_a_small_one_is_not(only_sampled):
    assert not direct._is_sampled(planted_block("m in a letter", 5)[0], "auto")
    assert inspect(planted_block("m in a letter", 8)[0]).sectors[0].obstacle is None


@pytest.mark.parametrize("sizes", [(5,), (2, 3)])
def test_the_screen_for_a_scalar_commutant_changes_nothing(sizes, monkeypatch):
    forms = [planted_block("Q(I)", size, shears=0)[1] for size in sizes]
    spans = [range(sizes[0]), range(sizes[0], 5)]
    parts = [
        form.map(lambda m, span=span: m.placed((5, 5), span, span), (5, 5))
        for form, span in zip(forms, spans, strict=False)
    ]
    form = sum(parts[1:], parts[0])
    assert intertwiners._commutes_only_with_scalars(form) == (len(sizes) == 1)
    screened = intertwiners.intertwiners(form, form)
    monkeypatch.setattr(intertwiners, "_SMALLEST_SCREENED", 6)
    assert screened == intertwiners.intertwiners(form, form)


@pytest.mark.parametrize(
    ("roots", "kind"), [(False, "non-integer-exponent"), (True, "nontrivial-bundle")]
)
def test_an_elliptic_block_gets_the_same_proof_on_both_paths(roots, kind):
    reasons = []
    for path in "symbolic", "modular":
        with pytest.raises(ImpossibleError) as caught:
            DirectMethod(Flint(), blocks=path, roots=roots).diagonal(elliptic_block(2))
        reasons.append(caught.value.reason)
    assert reasons[0].kind == reasons[1].kind == kind
    assert reasons[0].place == reasons[1].place


@pytest.mark.parametrize(
    ("path", "hinted"), [("auto", True), ("modular", False), ("symbolic", False)]
)
def test_a_block_that_keeps_the_symbolic_path_names_the_other(path, hinted, caplog):
    text = "{{0,eps/x,0,0}, {0,0,eps/x,0}, {0,0,0,eps/x}, {eps/(x + m),0,0,0}}"
    with caplog.at_level("INFO", "canonica_cas"):
        transform(system_of(text, variables="x"), blocks=path)
    assert ("try --blocks modular" in caplog.text) == hinted
