"""The exports for other solvers read back as the canonical form, or are refused with the reason."""

import warnings

import pytest
import sympy
from support.common import cli, rational, record_in, system_of

from canonica_cas import InputError, read_system, transform

QUICK = {"singular": "none", "form": "none"}


@pytest.mark.parametrize("export", ["diffexp", "logarithms"])
@pytest.mark.parametrize(
    "text",
    [
        "{y -> {{eps/(y+x), 0}, {1/(y+x), 0}}, x -> {{eps/(y+x), 0}, {1/(y+x), 0}}}",
        r"{W -> {{(1+I) eps/(W^2+2)}}, s[1,2] -> {{eps/s[1,2]}}, \[Mu] -> {{0}}}",
        "Fill A(E,1,1) = eps/E;",
        "{x -> {{1/x}}, y -> {{0}}}",
    ],
)
def test_an_export_reads_back(text, export, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        result = transform(system_of(text), **QUICK)
    result.write(tmp_path, export=[export])
    form = read_system(tmp_path / "result.json", **QUICK)
    [path] = tmp_path.glob(f"{export}*")
    exported = read_system(path, variables=form.variables, **QUICK)
    assert (exported.variables, exported.matrices) == (form.variables, form.matrices)
    result.write(tmp_path)
    assert not path.exists()


def test_odd_letters_are_read_and_exported(tmp_path):
    odd = "Log[W[2]]"
    system = system_of(
        "roots = {r -> Sqrt[s (s - 4)]}; letters = {W[1] -> s - 4, W[2] -> (s - r)/(s + r)};"
        f"{{{{0, 0}}, {{{odd}, -Log[W[1]]}}}}"
    )
    [[_, [entry, _]]] = (a.tolist() for a in system.to_sympy())
    s, eps = sympy.symbols("s eps")
    assert sympy.simplify(entry**2 - eps**2 / (s * (s - 4))) == 0
    result = transform(system, roots=True, **QUICK)
    result.write(tmp_path, export=["diffexp", "logarithms"])
    assert "(Sqrt[s]*Sqrt[-4 + s])" in (tmp_path / "diffexp" / "ds_1.m").read_text()
    values = [
        read_system(tmp_path / name, **QUICK).to_sympy()[0].subs({s: 9, eps: 1})
        for name in ("canonical.m", "diffexp", "logarithms.m")
    ]
    assert values[0] == values[1] == values[2]
    assert values[0].has(sympy.sqrt(5))


def test_a_form_that_is_no_dlog_has_no_matrix_of_logarithms(tmp_path):
    result = transform(system_of("{{0, 0}, {eps/Sqrt[x^3 - x], 0}}"), roots=True, **QUICK)
    with pytest.raises(InputError, match="one-forms that are no dlog"):
        result.write(tmp_path, export=["diffexp", "logarithms"])
    assert read_system(tmp_path / "diffexp", **QUICK).size == 2


def test_an_export_that_cannot_hold_the_result_loses_nothing(tmp_path):
    exports = "--export", "diffexp", "--export", "logarithms"
    done = cli("transform", "-", "-x", "x", "-o", tmp_path, *exports, input="{{m eps/(x-m)}}")
    assert done.returncode == 2
    assert "DiffExp needs a matrix for every symbol, and m has none" in done.stderr
    assert record_in(tmp_path)["status"] == "canonical"
    [a] = read_system(tmp_path / "logarithms.m", **QUICK).matrices
    assert a.to_lists() == [[rational(a.ring, "m*eps/(x-m)")]]


def test_an_exported_folder_is_not_replaced_by_its_own_result(tmp_path):
    transform(system_of("{{eps/x}}"), **QUICK).write(tmp_path, export=["diffexp"])
    done = cli("transform", tmp_path / "diffexp", "-o", tmp_path)
    assert done.returncode == 2
    assert "would replace this input" in done.stderr
