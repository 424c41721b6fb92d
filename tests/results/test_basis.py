"""The basis in the summary, in SymPy, in a notebook and on a page."""

import pickle
import shutil
import subprocess

import pytest
import sympy
from support.common import EXAMPLES, missing, rational, system_of

from canonica_cas import transform
from canonica_cas.algebra.coefficients import coefficient_text

QUICK = {"singular": "none", "algebra": "flint", "uniform": True}
PAGE = r"\documentclass{article}\usepackage{amsmath}\begin{document}%s\end{document}"
LONG = " + ".join(f"{k + 2} a^{k}" for k in range(14)) + " + x"


@pytest.fixture(scope="module")
def results():
    names = ["tad[1,0]", "bub_s[1,1]"]
    long_root = system_of(f"{{{{0, 0}}, {{eps/Sqrt[{LONG}], 0}}}}", variables=["x"])
    return {
        "box": transform(EXAMPLES / "box.m", **QUICK),
        "roots": transform(EXAMPLES / "bubble_in_s.m", roots=True, masters=names, **QUICK),
        "long": transform(
            system_of(f"{{{{0, 0}}, {{({LONG}) ({LONG}), eps/x}}}}", variables=["x"]), **QUICK
        ),
        "long root": transform(long_root, roots=True, **QUICK),
    }


def test_the_basis_is_the_inverse_applied_to_the_masters(results):
    for result in results["box"], results["roots"]:
        basis = result.basis
        difference = sympy.Matrix(basis) - result.inverse * sympy.Matrix(basis.masters)
        assert difference.expand().is_zero_matrix
    assert list(map(str, results["roots"].basis.masters)) == ["tad[1, 0]", "bub_s[1, 1]"]
    assert pickle.loads(pickle.dumps(results["box"])).basis == results["box"].basis


def test_a_notebook_shows_a_real_epsilon_and_the_roots(results):
    assert r"{g}_{3} ={}& \epsilon^{2} x\,\mathrm{box}" in results["box"].basis._repr_latex_()
    assert r"r_{1} ={}& \sqrt{x (x - 4)}" in results["roots"].basis._repr_latex_()


def test_the_summary_shows_only_a_short_basis(results):
    assert "  basis     g[1] = eps*(1 - 2*eps)*bubS\n" in results["box"].summary()
    assert "terms, in inverse.m" in results["long"].summary()


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        ("3 x^2 eps^4", "3*eps^4*x^2"),
        ("-x eps/(1 + x)", "-eps*x/(1 + x)"),
        ("x r1", "x*r1"),
        ("1/r1", "1/r1"),
        ("-1/(2 r1)", "-1/(2*r1)"),
        ("(1 + eps)/r1", "(1 + eps)/r1"),
        ("(eps - 1)/((1 + x) r1)", "-(1 - eps)/((1 + x)*r1)"),
        ("eps/((1 + x) (2 + x) r1)", "eps/((1 + x)*(2 + x)*r1)"),
        ("eps/(3 (1 + x)^2 r1)", "eps/(3*(1 + x)^2*r1)"),
        ("1/((1 + x)^2 r1)", "1/((1 + x)^2*r1)"),
    ],
)
def test_a_coefficient_as_a_paper_prints_it(results, value, shown):
    ring = results["roots"]._gauge.form.ring
    assert ring.spell(coefficient_text(rational(ring, value))) == shown
    assert rational(ring, shown) == rational(ring, value)


def test_the_latex_compiles_and_fits_the_page(results, tmp_path):
    if not shutil.which("pdflatex"):
        missing("pdflatex")
    for k, result in enumerate(results.values()):
        result.write(tmp_path / str(k), export=["latex"])
    assert r"\mathcal{C}_{1}" in (tmp_path / "3" / "canonical.tex").read_text()
    body = "".join(rf"\input{{{k}/canonical}}" for k in range(len(results)))
    (tmp_path / "page.tex").write_text(PAGE % (body + results["roots"].basis._repr_latex_()))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
