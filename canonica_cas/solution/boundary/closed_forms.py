"""Boundary values that depend on the variables, such as ``x^(-2 eps) Gamma[1 + eps]``.

Each order of such a value is a polynomial in logarithms, with rational coefficients. It equals
``R g`` everywhere if the two agree word by word as iterated integrals, because those are linearly
independent over the rational functions.
"""

from __future__ import annotations

from collections.abc import Iterator

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction, varying_factors
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.equations.one_forms import Dlog
from canonica_cas.errors import InputError
from canonica_cas.solution.boundary.conditions import Condition
from canonica_cas.solution.boundary.regularity import constant_parts, constant_span
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.euler_sums import i_pi, logarithm
from canonica_cas.solution.iterated.exact_evolution import ExactEvolution
from canonica_cas.solution.iterated.laurent import Atom, Series, monomial_product
from canonica_cas.solution.iterated.scales import Limit, at_base, leading, leading_matrix
from canonica_cas.solution.points import read_side, real_sign

Equation = tuple[list[Series], Series]
"""The coefficients of the constants ``c``, and the right-hand side."""

_DISTANCE = "logarithm of the distance"


def has_logarithms(value: Series) -> bool:
    """Whether it holds the logarithm of something that depends on a variable."""
    return bool(_logarithms(value))


def has_variables(value: Series) -> bool:
    return has_logarithms(value) or any(map(_varies, value.terms.values()))


def identity_everywhere(
    frame: Frame, condition: Condition, rows: Matrix, value: Series, precision: int
) -> Iterator[Equation]:
    """Equations for ``rows g = value``. A word ``w`` gives ``eps^|w| rows A_w c = d_w value``.

    Here ``d_w`` are derivatives by the logarithms of the letters in the word, taken at the base.
    """
    if "O[" in condition.value.replace(" ", "").replace("(", "["):
        raise InputError("a value that holds variables must be exact: write ~, or name a point")
    ring, form, base = frame.ring, frame.form, at_base(frame.legs)
    eps, zero = RationalFunction.symbol(ring, ring.eps), Series(ring, {})
    letters = {f for atom in _logarithms(value) for f in varying_factors(atom.arguments[0])}
    absent = [a for w, a in form.residues.items() if w not in set(map(Dlog, letters))]
    level: list[tuple[Matrix, Series]] = [(rows, value)]
    while level:
        longer = []
        for matrix, series in level:
            [row] = ExactEvolution(frame, matrix, precision).rows()
            yield from _split(row, by_logarithm(frame, condition, series, base, [])[0])
            vanishing = [matrix @ residue for residue in absent]
            for letter in sorted(letters):
                moved, slope = matrix @ form[letter] * eps, _derivative(series, letter)
                if not slope.terms and slope.is_exact:
                    vanishing.append(moved)
                elif slope.terms and (moved, slope) not in longer:
                    longer.append((moved, slope))
            stacked = Matrix(ring, [m.rows[0] for m in vanishing], frame.size)
            for row in ExactEvolution(frame, constant_span(stacked, form), precision).rows():
                yield row, zero
        level = longer


def by_logarithm(
    frame: Frame, condition: Condition, value: Series, limit: Limit, kept: Limit
) -> list[Series]:
    """The value in a limit, by power of the logarithms of the distances that are ``kept``.

    The other such logarithms count as zero. Only logarithms are expanded, not rational functions.
    """
    ring = value.ring

    def expanded(atom: Atom) -> Series | None:
        if atom.name != "Log" or not _varies(argument := atom.arguments[0]):
            return None
        scale, lead = leading(argument, limit)
        constant = logarithm(lead)
        if real_sign(lead) == -1:
            constant = logarithm(-lead) + i_pi(ring) * _side_of(frame, condition, argument, limit)
        power = sum(abs(k) if len(kept) > 1 else k for k in scale[: len(kept)])
        return constant + Series.atom(ring, _DISTANCE) * power

    whole = value.mapped(atoms=expanded)
    found = [Series(ring, {}, whole.precision)]
    for (k, monomial), c in whole.terms.items():
        m = int(dict(monomial).get(Atom.of(_DISTANCE), 0))
        found += [Series(ring, {}, whole.precision) for _ in range(m + 1 - len(found))]
        found[m].terms[k, tuple(x for x in monomial if x[0].name != _DISTANCE)] = c
    return found


def leading_pair(rows: Matrix, value: Series, limit: Limit, power: int) -> tuple[Matrix, Series]:
    """The largest terms of ``rows w = value`` at one power of the limit's first distance.

    ``rows`` are the coefficient of that power already.
    """
    scale, lead = leading_matrix(rows, limit[1:])
    leads = {key: leading(c, limit) for key, c in value.terms.items()}
    scales = [s[1:] for s, _ in leads.values() if s[0] == power]
    largest = min([*scales, *[scale] * bool(rows)], default=scale)
    terms = {key: c for key, (s, c) in leads.items() if s == (power, *largest)}
    return lead * int(scale == largest), Series(value.ring, terms, value.precision)


def _side_of(frame: Frame, condition: Condition, argument: RationalFunction, limit: Limit) -> int:
    """The sign of the imaginary part that the user's side gives to a negative argument."""
    ring, names = frame.ring, condition.coordinates or frame.ring.variables

    def gradients(*functions: RationalFunction) -> Matrix:
        return Matrix.from_lists(ring, [[x.derivative(v) for v in ring.axes] for x in functions])

    slopes = gradients(argument) @ inverse(gradients(*(frame.symbols[x] for x in names)))
    for v, sign in read_side(Ring.of(names), frame.given_side, frame.symbols).items():
        if slopes[0, v] and (way := real_sign(leading(slopes[0, v], limit)[1])):
            return sign * way
    raise InputError(f"{text(argument)} is negative here: choose a side, +i0 or -i0")


def _derivative(value: Series, letter: Factor) -> Series:
    """By the logarithm of a letter."""
    parts = [Series(value.ring, {}, value.precision)]
    for atom in _logarithms(value):
        multiplicity = varying_factors(atom.arguments[0]).get(letter, 0)
        terms = {
            (k, monomial_product(monomial, ((atom, -1),))): c * int(multiplicity * n)
            for (k, monomial), c in value.terms.items()
            if (n := dict(monomial).get(atom))
        }
        parts.append(Series(value.ring, terms))
    return Series.total(value.ring, parts)


def _split(row: list[Series], value: Series) -> Iterator[Equation]:
    """An equation that holds for all values of the variables, as equations free of them."""
    ring, whole = value.ring, [*row, value]
    keys = [(j, key) for j, series in enumerate(whole) for key in series.terms]
    line = Matrix.from_lists(ring, [[whole[j].terms[key] for j, key in keys]])
    for part in constant_parts(line):
        found = [Series(ring, {}, series.precision) for series in whole]
        for _, n, c in part.entries():
            found[keys[n][0]].terms[keys[n][1]] = c
        yield found[:-1], found[-1]


def _logarithms(value: Series) -> list[Atom]:
    atoms = {atom for _, monomial in value.terms for atom, _ in monomial}
    return sorted(atom for atom in atoms if atom.name == "Log" and _varies(atom.arguments[0]))


def _varies(value: RationalFunction | Series) -> bool:
    return isinstance(value, RationalFunction) and any(map(value.depends_on, value.ring.axes))
