"""A result for Maple and for SymPy."""

from __future__ import annotations

import keyword
import re

from canonica_cas.algebra.functions import function_values
from canonica_cas.algebra.printing import neutral_text
from canonica_cas.algebra.radicals import radicand_values
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.backends.rendering import render
from canonica_cas.equations.one_forms import Differential
from canonica_cas.readers.syntax.spelling import identifier, spellings
from canonica_cas.results.report import Report
from canonica_cas.results.writers.mathematica import rows_of

_OWN = (
    "Matrix Rational Symbol I sqrt variables regulator masters substitutions letters residues "
    "transformation inverse canonical"
)
# Maple's keywords, and the protected names that a physicist might give to a symbol.
_MAPLE = (
    "and assuming break by catch description do done elif else end error export fi finally for "
    "from global if implies in intersect local minus mod module next not od option options or "
    "proc quit read return save stop subset then to try union until use uses while xor "
    "D O Pi Psi Zeta Beta Chi Ci Si Ei Li GAMMA Catalan Digits Order gamma infinity true false "
    "FAIL NULL abs add exp int ln log max min mul op set sum diff Re Im undefined constants Array "
    "Vector Float Fraction Integer Complex Diff Int Sum Product Limit Dirac LambertW euler sin cos "
    "tan sinh cosh tanh erf dilog polylog arg argument sign signum csgn order degree coeff numer "
    "denom lhs rhs length limit list map norm normal product range real root round seq series "
    "sort subs symbol name table time type value factor floor ceil frac gcd lcm print string"
)
# Python compiles a sum by recursion on its terms, and refuses long integers.
_LONGEST_SUM = 50
_GROUP = 5
_LONGEST_INTEGER = 600
_LONG_INTEGER = re.compile(rf"\b[0-9]{{{_LONGEST_INTEGER + 1},}}")
_INNER_SUM = re.compile(r"\(([^()]*)\)")


def _in_groups(text: str) -> str:
    """A sum without brackets, as short sums of short sums."""
    terms = re.split(r" (?=[-+] )", text)
    if len(terms) <= _LONGEST_SUM:
        return text
    # SymPy goes through the whole sum for each term that is added, so small groups are fastest.
    while len(terms) > _GROUP:
        groups = (terms[k : k + _GROUP] for k in range(0, len(terms), _GROUP))
        terms = [f"+ ({' '.join(group).removeprefix('+ ')})" for group in groups]
    return " ".join(terms).removeprefix("+ ")


def _in_pieces(digits: str) -> str:
    """An integer from the halves of its digits."""
    if len(digits := digits.lstrip("0") or "0") <= _LONGEST_INTEGER:
        return digits
    pieces = -(-len(digits) // _LONGEST_INTEGER) // 2
    high, low = digits[: -pieces * _LONGEST_INTEGER], digits[-pieces * _LONGEST_INTEGER :]
    return f"({_in_pieces(high)}*(10**{_LONGEST_INTEGER})**{pieces} + {_in_pieces(low)})"


def _with_short_sums(text: str) -> str:
    """A function in its printed form, where each sum is the whole or an innermost bracket."""
    if "(" not in text:
        return _in_groups(text)
    return _INNER_SUM.sub(lambda match: f"({_in_groups(match[1])})", text)


def _script(template: str, report: Report, reserved: list[str], python: bool) -> str:
    """The result as a Maple or Python script. A ``reserved`` name gets an underscore."""
    ring, form = report.ring, report.gauge.form

    reserved = reserved + ["one_forms"] * bool(ring.radicals or ring.functions)
    reserved += ["functions"] * bool(ring.functions)

    def spell(name: str) -> str:
        return identifier(name) + "_" * (identifier(name) in reserved)

    names = spellings(report.symbols, spell)
    roots = [re.sub(r"Sqrt\[(\d+)\]", r"sqrt(\1)", name) for name in ring.field.names]
    spelling = [*(names[name] for name in ring.names), *roots]

    def show(value: RationalFunction) -> str:
        if not python:
            return ring.spell(neutral_text(value), spelling)
        if (number := value.as_number()) is not None and number.q != 1:
            text = f"Rational({number.p}, {number.q})"
        else:
            text = ring.spell(_with_short_sums(neutral_text(value)), spelling).replace("^", "**")
        return _LONG_INTEGER.sub(lambda match: _in_pieces(match[0]), text)

    return render(
        template,
        names=names,
        originals=report.originals,
        variables=[names[name] for name in ring.variables],
        regulator=names[ring.regulator],
        masters=report.masters,
        substitutions={names[old]: show(new) for old, new in report.substitutions.items()},
        roots={names[name]: show(square) for name, square in radicand_values(ring).items()},
        functions={names[n]: list(map(show, some)) for n, some in function_values(ring).items()},
        letters=[w.text(show) for w in form.alphabet],
        residues=[rows_of(form[w], show) for w in form.alphabet],
        one_forms=[
            (list(map(show, w.components)), rows_of(residue, show))
            for w, residue in form.only(Differential).residues.items()
        ],
        transformation=rows_of(report.gauge.transformation, show),
        inverse=rows_of(report.inverse, show),
        canonical=[rows_of(matrix, show) for matrix in form.matrices],
    )


def maple_text(report: Report) -> str:
    return _script("exports/maple.j2", report, f"{_OWN} {_MAPLE}".split(), python=False)


def sympy_text(report: Report) -> str:
    return _script("exports/sympy.j2", report, [*_OWN.split(), *keyword.kwlist], python=True)
