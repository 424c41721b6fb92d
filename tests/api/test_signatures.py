"""``help()``, editors and mypy show every option of every public function."""

import inspect
import pydoc
import re
import subprocess
import sys
from dataclasses import fields

import pytest
from support.common import EXAMPLES, ROOT

import canonica_cas
from canonica_cas import InputError, steps
from canonica_cas.runtime.options import Options

DEFAULTS = {option.name: getattr(Options(), option.name) for option in fields(Options)}
WITH_ALL_OPTIONS = ["transform", "read_system", "assemble", "trace_formula", "equivalent"]


def public_functions():
    for module in canonica_cas, steps:
        for name in module.__all__:
            if inspect.isfunction(value := getattr(module, name)):
                yield value
            elif inspect.isclass(value):
                methods = inspect.getmembers(value, inspect.isfunction)
                yield from (method for name, method in methods if not name.startswith("_"))


def test_no_public_function_hides_its_keywords():
    def hides(function):
        return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values())

    assert [function.__qualname__ for function in public_functions() if hides(function)] == []


@pytest.mark.parametrize("name", WITH_ALL_OPTIONS)
def test_every_option_is_shown_with_its_default(name):
    function = getattr(canonica_cas, name)
    parameters = inspect.signature(function).parameters
    shown = {key: p.default for key, p in parameters.items() if p.kind is p.KEYWORD_ONLY}
    assert DEFAULTS.keys() <= parameters.keys()
    assert shown.items() >= {(k, v) for k, v in DEFAULTS.items() if k != "masters"}
    assert "rationalize: bool = False" in pydoc.render_doc(function)


def test_a_step_shows_only_its_own_options():
    parameters = inspect.signature(steps.find_ansatz_t).parameters
    assert list(parameters)[:2] == ["a", "invariants"]
    assert parameters["ansatz_growth"].default == DEFAULTS["ansatz_growth"]
    assert "d_delta_numerator_degree" not in parameters


@pytest.mark.parametrize("name", WITH_ALL_OPTIONS)
def test_an_unknown_option_is_bad_input(name):
    arguments = ["unread"] * {"assemble": 3, "equivalent": 2}.get(name, 1)
    with pytest.raises(InputError, match=r"unknown option 'metod'; the options are .*method"):
        getattr(canonica_cas, name)(*arguments, metod="ansatz")


def test_the_leading_arguments_have_names():
    system = canonica_cas.read_system(source=EXAMPLES / "bubble.m")
    assert canonica_cas.transform(system=system, seed=1).size == system.size


PROGRAM = """\
import canonica_cas as cc
from canonica_cas import steps

system: cc.System = cc.read_system(source="a.m", variables=["x"])
system = cc.assemble("d.m", "masters", "table.m", regulator="ep")
system = cc.assemble(derivatives=["d.m"], masters=["f1"], table="table.m", seed=1)
result: cc.Result = cc.transform(system=system, jobs=2, limits=cc.Limits(seconds=60))
cc.equivalent(first=result, second="folder", seed=3)
cc.solve(result, order=2).evaluate("x=1/2", digits=20)
steps.find_ansatz_t([], invariants=[], ansatz_growth=1)
cc.transform(system, metod="ansatz")  # call-arg
cc.transform(system, jobs="two")  # arg-type
cc.transform()  # call-arg
cc.assemble("d.m", "masters", "table.m", seed=0.5)  # arg-type
size: str = cc.transform(system).size  # assignment
cc.trace_formula(system, rationalise=True)  # call-arg
steps.find_ansatz_t([], [], d_delta_numerator_degree=1)  # call-arg
"""


def test_mypy_checks_a_program_of_a_user(tmp_path):
    """It finds the mistakes that the comments name, and no others."""
    pytest.importorskip("mypy")
    (program := tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", str(program)]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    found = re.findall(r"program\.py:(\d+): error: .*\[([\w-]+)\]$", output, re.MULTILINE)
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert found == [(str(n), line.split("# ")[1]) for n, line in lines if "#" in line], output
