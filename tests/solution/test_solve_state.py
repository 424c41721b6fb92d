"""No solution depends on earlier ones or on the caller's precision, and none changes that."""

import mpmath
import pytest
import sympy
from flint import ctx
from support.common import contents
from support.solving import canonical_folder

from canonica_cas import InputError, solve, steps
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.solution.iterated.laurent import Series
from canonica_cas.solution.writers import records


def everything(folder):
    residues = {"x": [[0, 0], [1, 0]], "x^2 - 2": [[1, 0], [0, 2]]}
    conditions = ["g[1] = Zeta[3]", "g[2] = Log[3] at x=1/3"]
    solution = solve(canonical_folder(folder, "x", residues), 2, conditions=conditions)
    solution.write(folder)
    [line, *_] = solution.plot("x=1/7", "x=6/7", samples=3).axes[0].lines
    return (
        records.values_text(solution._sample(["x=5/7"], 25, "f", {}).values, 25),
        records.evolution_text(solution.evolution("x=1/7", "x=I", digits=25), 25),
        line.get_xydata().tolist(),
        contents(folder),
    )


@pytest.mark.parametrize("bits", [2, 3000])
def test_the_callers_precision_neither_matters_nor_changes(bits, tmp_path):
    expected = everything(tmp_path / "usual")
    with ctx.workprec(bits), mpmath.workprec(bits):
        assert everything(tmp_path / "other") == expected
        with pytest.raises(InputError, match="choose a side"):
            solve(tmp_path / "other", 1, conditions=["g[1] = 1", "g[2] = 1"]).evaluate("x=2")
        assert ctx.prec == mpmath.mp.prec == bits


def test_a_product_of_constants_stays_in_its_ring():
    """The two rings have the same names in the same order, in different roles."""
    for ring in Ring.of(["x"], "y", ["z", "m"]), Ring.of(["x", "y"], "z", ["m"]):
        constant = Series.atom(ring, "Log", RationalFunction.symbol(ring, 3))
        [(_, [(atom, power)])] = (constant * constant).terms
        assert (atom.arguments[0].ring, power) == (ring, 2)


def test_a_step_tells_apart_what_an_earlier_call_resembles():
    x, eps = sympy.symbols("x eps")
    for root in sympy.I, sympy.sqrt(2), 1:
        assert steps.extract_irreducibles([[eps / (x + root)]])[0] - x == root
    with pytest.raises(InputError, match="exact numbers"):
        steps.extract_irreducibles([[eps / (x + 1.0)]])
    positive = sympy.Symbol("x", positive=True)
    assert steps.extract_irreducibles([[eps / (positive + 1)]]) == [positive + 1]
