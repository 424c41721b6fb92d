"""The canonical masters in iterated integrals.

``dg = eps sum_n A_n w_n g`` is solved by the path-ordered exponential, whose term in ``eps^k`` is
``sum A_n1 ... A_nk Int w_n1 ... w_nk`` (Chen, Bull. Amer. Math. Soc. 83 (1977) 831).
FORM expands it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import RationalFunction, total
from canonica_cas.backends.form_process import FormProcess
from canonica_cas.equations.one_forms import Differential, OneForm
from canonica_cas.errors import EngineError, InputError
from canonica_cas.solution.frame import Frame, Leg
from canonica_cas.solution.iterated.laurent import Monomial, Series, row_valuations

FUNCTIONS = ("auto", "iterated", "goncharov", "harmonic")

_KEPT = "along the path, so the iterated integrals are kept"
_TERM = re.compile(r"([-+]?)([^-+]+)")
_FACTOR = re.compile(r"([0-9]+(?:/[0-9]+)?)|([wk])\(([0-9,]+)\)|(eps|q[0-9]+)(?:\^([0-9]+))?")


class Kernel(NamedTuple):
    """An index of the polylogarithms on a leg, or with no leg a one-form along the whole path."""

    leg: Leg | None
    label: RationalFunction | OneForm
    residue: Matrix


class WordTerm(NamedTuple):
    """``word`` numbers kernels, the outermost first. Those of one leg form one function."""

    word: tuple[int, ...]
    constants: Monomial
    coefficient: RationalFunction


Master: TypeAlias = dict[int, list[WordTerm]]
"""The terms by power of eps."""


@dataclass(frozen=True)
class Functions:
    """One of ``FUNCTIONS``, its kernels, and why it is no better."""

    kind: str
    kernels: tuple[Kernel, ...]
    note: str = ""

    @property
    def differentials(self) -> list[OneForm]:
        """The one-forms that are no ``dlog`` of a letter, which the files number from 1."""
        forms = (kernel.label for kernel in self.kernels)
        return [w for w in forms if isinstance(w, Differential)]

    @staticmethod
    def chosen(frame: Frame, wanted: str) -> Functions:
        if wanted not in FUNCTIONS:
            raise InputError(f"functions must be one of {', '.join(FUNCTIONS)}, not {wanted!r}")
        letters = tuple(Kernel(None, w, a) for w, a in frame.form.residues.items())
        if wanted == "iterated" or (frame.has_roots and wanted == "auto"):
            return Functions("iterated", letters)
        if frame.has_roots:
            note = "polylogarithms need rational letters, so the iterated integrals are kept"
            return Functions("iterated", letters, note)
        for leg in frame.legs:
            for letter in leg.unfactored:
                note = f"the letter {letter_text(letter)} does not factor in {leg.name}"
                return Functions("iterated", letters, f"{note} {_KEPT}")
        kernels = [Kernel(x, a, x.form[f]) for x in frame.legs for f, a in x.poles().items()]
        if wanted != "goncharov" and all(k.label in (0, 1, -1) for k in kernels):
            signed = (k._replace(residue=-k.residue) if k.label == 1 else k for k in kernels)
            return Functions("harmonic", tuple(signed))
        note = "the indices are not all 0, 1 and -1, so Goncharov's polylogarithms are kept"
        return Functions("goncharov", tuple(kernels), note if wanted == "harmonic" else "")


def last_orders(frame: Frame, order: int, original: bool) -> dict[str, list[int]]:
    """The last power of eps in each ``g`` and ``f``. It is ``order`` in ``f`` if ``original``."""
    t, same = frame.transformation, [order] * frame.size
    if not original:
        return {"g": same, "f": [order + first for first in row_valuations(t)]}
    orders = [order - first for first in row_valuations(t.transpose())]
    # Each order of a master needs the order below of those in its equation.
    while raised := [
        (j, orders[i] - 1)
        for residue in frame.form.residues.values()
        for i, j, _ in residue.entries()
        if orders[j] < orders[i] - 1
    ]:
        for j, needed in raised:
            orders[j] = max(orders[j], needed)
    return {"g": orders, "f": same}


def expand(
    form: FormProcess, functions: Functions, constants: Sequence[Series], orders: Sequence[int]
) -> list[Master]:
    """``g_j`` through ``eps^orders[j]``, without the orders that vanish."""
    ring = constants[0].ring
    low, top = min(c.valuation for c in constants), max(orders)
    if low > top:
        return [{} for _ in orders]
    units: dict[RationalFunction, int] = {}
    monomials: dict[Monomial, int] = {}

    def spelled(value: RationalFunction) -> str:
        if (number := value.as_number()) is not None:
            return str(number)
        parts = (
            (c, RationalFunction.cancelled(ring, ring.context.term(1, exponents), value.den))
            for exponents, c in value.num.terms()
        )
        return "+".join(f"({c})*q{units.setdefault(unit, len(units))}" for c, unit in parts)

    legs: dict[int | None, list[list[tuple[int, int, str]]]] = {}
    for n, kernel in enumerate(functions.kernels):
        rows = legs.setdefault(kernel.leg.variable if kernel.leg else None, [[] for _ in orders])
        for i, j, value in kernel.residue.entries():
            rows[i].append((n, j + 1, spelled(value)))
    boundary = [
        [
            (k - low, monomials.setdefault(m, len(monomials)), spelled(v))
            for (k, m), v in c.terms.items()
        ]
        for c in constants
    ]
    answer = form.run(
        "form/iterated_integrals.j2",
        depth=top - low,
        shifts=[top - k for k in orders],
        legs=list(legs.values()),
        constants=boundary,
        units=len(units),
    )
    *sums, rest = re.sub(r"[\s\\]", "", answer).split(";")
    if rest or len(sums) != len(orders):
        raise EngineError(f"FORM's answer cannot be read: {answer[:80]!r}")
    one, factors, constants_by_number = RationalFunction.number(ring, 1), [*units], [*monomials]
    unit = cache(lambda powers: prod((factors[q] ** k for q, k in powers), start=one))
    shifts = (low - top + k for k in orders)
    return [_read(*pair, unit, constants_by_number) for pair in zip(sums, shifts, strict=True)]


def _read(text: str, shift: int, unit: Callable[..., Any], monomials: list[Monomial]) -> Master:
    """FORM's sum for one master, times ``eps^shift``; ``unit`` multiplies powers of the ``q``."""
    collected: dict[tuple[int, tuple[int, ...], int], list[RationalFunction]] = {}
    for sign, term in _TERM.findall(text) if text != "0" else ():
        number, power, units, arguments = fmpq(-1 if sign == "-" else 1), 0, [], {}
        for factor in term.split("*"):
            if (match := _FACTOR.fullmatch(factor)) is None:
                raise EngineError(f"FORM's answer cannot be read: {term[:80]!r}")
            if match[1]:
                number *= fmpq(match[1])
            elif match[2]:
                arguments[match[2]] = tuple(map(int, match[3].split(",")))
            elif match[4] == "eps":
                power = int(match[5] or 1)
            else:
                units.append((int(match[4][1:]), int(match[5] or 1)))
        key = power + shift, arguments["w"][1:], arguments["k"][0]
        collected.setdefault(key, []).append(unit(tuple(units)) * number)
    found: Master = {}
    for key in sorted(collected, key=lambda key: (key[0], -len(key[1]), key[1:])):
        parts = collected[key]
        if value := total(parts[0].ring, parts) if len(parts) > 1 else parts[0]:
            found.setdefault(key[0], []).append(WordTerm(key[1], monomials[key[2]], value))
    return found
