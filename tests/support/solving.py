"""Systems for the tests of ``solve``, and the programs that judge its results."""

import json
import re
import shutil
import subprocess
from functools import cache

import mpmath
import sympy

from canonica_cas import transform
from support.common import EXAMPLES, SAMPLES, missing

TADPOLE = "f[1] = -eps Exp[eps EulerGamma] Gamma[eps - 1]"
BUBBLE = [TADPOLE, "f[2] regular at 1 - y"]
DIGITS = 60


@cache
def example(name, **options):
    return transform(EXAMPLES / f"{name}.m", singular="none", algebra="flint", **options)


def canonical_folder(folder, variables, residues, transformation=None):
    """A result with the given residues by letter, in a basis that no reduction has chosen."""
    size = len(next(iter(residues.values())))
    record = {
        "format": 1,
        "status": "canonical",
        "variables": variables.split(","),
        "regulator": "eps",
        "substitutions": {},
        "letters": list(residues),
        "residues": [[list(map(str, row)) for row in m] for m in residues.values()],
    }
    unit = sympy.mathematica_code(sympy.eye(size))
    folder.mkdir(exist_ok=True)
    (folder / "result.json").write_text(json.dumps(record))
    (folder / "transformation.m").write_text(transformation or unit)
    return folder


def lauricella(folder, variables):
    """Pochhammer's system for the points 0, 1 and the variables: its residues do not commute."""
    points, weights = ["0", "1", *variables.split(",")], [1, -2, 2, -3, 5]
    residues = {}
    for i in range(2, len(points)):
        for j in range(i):
            m = residues[f"{points[i]} - {points[j]}"] = [[0] * len(points) for _ in points]
            m[i][i], m[i][j], m[j][i], m[j][j] = weights[j], -weights[j], -weights[i], weights[i]
    return canonical_folder(folder, variables, residues)


def laurent(function, low, last):
    """The coefficients of a function of eps, by Cauchy's formula on a small circle."""
    with mpmath.workdps(DIGITS + 60):
        circle = [root / 10**6 for root in mpmath.unitroots(last - low + 10)]
        values = [function(eps) for eps in circle]
        return {
            k: mpmath.fdot(values, [eps**-k for eps in circle]) / len(circle)
            for k in range(low, last + 1)
        }


def number(value):
    """A ball, or a pair of decimal strings, in mpmath."""
    if not isinstance(value, list):
        value = [x.mid().str(DIGITS, radius=False) for x in (value.real, value.imag)]
    with mpmath.workdps(DIGITS):
        return mpmath.mpc(*value)


def assert_close(found, expected, digits):
    """Two series by order; an order that is absent is zero."""
    assert any(expected.values())
    for k in {*found, *expected}:
        a, b = (series.get(k, 0) for series in (found, expected))
        a, b = (number(x) if isinstance(x, list) or hasattr(x, "rad") else x for x in (a, b))
        assert abs(a - b) <= max(1, abs(b)) * 10.0**-digits, f"eps^{k}: {a} is not {b}"


def ginsh(folder, symbols, names, digits=32):
    """The values that GiNaC gives to names in solution.ginsh."""
    program = shutil.which("ginsh") or missing("ginsh")
    text = (folder / "solution.ginsh").read_text()
    # GiNaC does not remember its polylogarithms, and they recur in many masters.
    calls = dict.fromkeys(re.findall(r"[GH]\(\{[^}]*\}, (?:[^()]|\([^()]*\))*\)", text))
    lines = [f"Digits = {digits}:", *(f"{name} = {value}:" for name, value in symbols.items())]
    for n, call in enumerate(calls):
        lines.append(f"known{n} = evalf({call}):")
        text = text.replace(call, f"known{n}")
    lines += [text, *(f"real_part(evalf({name})); imag_part(evalf({name}));" for name in names)]
    done = subprocess.run(
        [program], input="\n".join(lines), capture_output=True, text=True, timeout=600
    )
    parts = done.stdout.replace("L", "E").split()
    assert (done.stderr, len(parts)) == ("", 2 * len(names)), done.stdout[:500]
    return {name: number(parts[2 * n : 2 * n + 2]) for n, name in enumerate(names)}


def ginsh_series(folder, symbols, master, orders):
    """``master`` is ``f_2``, say."""
    names = {k: f"{master}_{k}".replace("-", "m") for k in orders}
    values = ginsh(folder, symbols, list(names.values()))
    return {k: values[name] for k, name in names.items()}


def form_residuals(form_path, folder, order):
    """The number of terms in ``dg - eps dA g`` by variable, and in ``dg``, as FORM finds them."""
    shutil.copy(SAMPLES / "differentiate.frm", folder)
    done = subprocess.run(
        [form_path, "-q", "-d", f"ORDER={order}", "differentiate.frm"],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout
    return [tuple(map(int, pair)) for pair in re.findall(r"terms: (\d+) of (\d+)", done.stdout)]


def bubble_at(s):
    """The bubble of the examples at ``s/m^2``, as a function of eps."""

    def value(e):
        return (
            mpmath.exp(e * mpmath.euler)
            * mpmath.gamma(1 + e)
            * mpmath.hyp2f1(e, 1, 1.5, s / mpmath.mpf(4))
        )

    return value


def run_form(form_path, folder, program):
    """What FORM prints for the expression ``F`` of a program, without blanks."""
    (folder / "use.frm").write_text(f"#-\nOff statistics;\n{program}\nPrint F;\n.end\n")
    done = subprocess.run(
        [form_path, "-q", "use.frm"], cwd=folder, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout
    return re.findall(r"F=([^;]*);", re.sub(r"[\s\\]", "", done.stdout))[-1]
