"""Whatever a symbol is called, it is only ever a symbol: in each engine and in each file."""

import os
import runpy
import subprocess
import sys

import pytest
import sympy
from support.common import system_of
from support.form_programs import run_form

from canonica_cas import read_system, transform

NAMES = [
    *("i_", "ring", "N", "x_1", "d_", "pi_", "e", "E", "O", "i", "a$b", "$a", "s[1,2]", "n", "p0"),
    *("T", "Tinv", "A", "f", "g", "row", "rat", "num", "den", "sqrt", "sqrt2", "Letter", "top1"),
    *("id", "Fill", "Local", "quit", "poly", "answer", "request", "det", "R", "end", "do", "None"),
    *("lambda", "Matrix", "Symbol", "Rational", "variables", "masters", "canonical", "regulator"),
    *("Subscript[m,t]", r"\[Mu]", "Mu", "\N{CYRILLIC SMALL LETTER YA}", "sp", "Gamma", "x" * 300),
]
READABLE = ["canonical.m", "canonical.inc", "canonical.mpl", "canonical.py", "result.json"]


@pytest.mark.parametrize("name", NAMES, ids=lambda name: name[:20])
def test_as_the_variable(name, tmp_path):
    text = "{{eps/(@ - c), 0}, {(1 - eps)/(@ + 1)^2, 2 eps/(@ + 1)}}".replace("@", name)
    result = transform(system_of(text, variables=[name]), algebra="flint", singular="none")
    result.write(tmp_path, export=["latex", "maple", "sympy"])
    for file in READABLE:
        variables = [name] if file == "canonical.m" else []
        system = read_system(tmp_path / file, variables=variables, singular="none")
        assert system.matrices == result._gauge.form.matrices, file
    assert runpy.run_path(str(tmp_path / "canonical.py"))["letters"] == result.letters


def test_all_at_once_through_the_engines(tmp_path, form_path, singular_path):
    letter = " + ".join(f"{k}*{name}" for k, name in enumerate(NAMES, 1))
    (path := tmp_path / "system.m").write_text(f"{{{{(1 + eps)/({letter})}}}}", "utf-8")
    result = transform(path, variables=[NAMES[0]], form=form_path, singular=singular_path)
    [found] = result.letters
    assert sorted(sympy.Poly(found).coeffs()) == list(range(1, len(NAMES) + 1))
    result.write(tmp_path)
    program = """#include canonical.inc
Local There = f(1);
#call ToCanonical
Local Back = There;
#call FromCanonical
Local Unit = Letter(1)*Dlog(1,1);"""
    printed = run_form(form_path, tmp_path, program)
    assert (printed["Back"], printed["Unit"]) == ("f(1)*rat(1,1)", "rat(1,1)")


@pytest.mark.parametrize("hash_seed", "0123")
def test_a_name_is_no_function_whatever_the_order_of_a_set(hash_seed):
    code = "from canonica_cas.readers.syntax.words import names_in; print(*names_in('(Rational)'))"
    env = {**os.environ, "PYTHONHASHSEED": hash_seed}
    assert subprocess.check_output([sys.executable, "-c", code], env=env) == b"Rational\n"
