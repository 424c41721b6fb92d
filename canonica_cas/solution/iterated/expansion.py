"""The canonical masters in iterated integrals, expanded by FORM, and the original ones in them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import NamedTuple, TypeAlias

from flint import fmpq

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text, letter_value
from canonica_cas.algebra.rational import RationalFunction, total
from canonica_cas.backends.form_process import FormProcess
from canonica_cas.errors import EngineError, InputError
from canonica_cas.solution.frame import Frame, Leg
from canonica_cas.solution.iterated.laurent import Monomial, Series, row_valuations, valuation

FUNCTIONS = ("auto", "iterated", "goncharov", "harmonic")

_TERM = re.compile(r"([-+]?)([^-+]+)")
_FACTOR = re.compile(r"([0-9]+(?:/[0-9]+)?)|([wk])\(([0-9,]+)\)|(eps|q[0-9]+)(?:\^([0-9]+))?")


class Kernel(NamedTuple):
    """``dlog(label)`` if there is no leg; else an index of the leg's polylogarithms."""

    leg: Leg | None
    label: RationalFunction
    residue: Matrix


class Term(NamedTuple):
    """``word`` numbers kernels, the outermost first. Those of one leg form one function."""

    word: tuple[int, ...]
    constants: Monomial
    coefficient: RationalFunction


Orders: TypeAlias = dict[int, list[Term]]


@dataclass(frozen=True)
class Functions:
    """One of ``FUNCTIONS``, its kernels, and why it is no better."""

    kind: str
    kernels: tuple[Kernel, ...]
    note: str = ""

    @staticmethod
    def chosen(frame: Frame, wanted: str) -> Functions:
        if wanted not in FUNCTIONS:
            raise InputError(f"functions must be one of {', '.join(FUNCTIONS)}, not {wanted!r}")
        note = ""
        for leg in frame.legs if wanted != "iterated" else ():
            if leg.unfactored and not note:
                note = (
                    f"the letter {letter_text(leg.unfactored[0])} does not factor in {leg.name} "
                    "along the path, so the iterated integrals are kept"
                )
        if note or wanted == "iterated":
            pairs = frame.form.by_letter.items()
            return Functions(
                "iterated", tuple(Kernel(None, letter_value(f), a) for f, a in pairs), note
            )
        kernels = [
            Kernel(leg, a, leg.form[f]) for leg in frame.legs for f, a in leg.poles().items()
        ]
        if wanted != "goncharov" and all(k.label in (0, 1, -1) for k in kernels):
            signed = (k._replace(residue=-k.residue) if k.label == 1 else k for k in kernels)
            return Functions("harmonic", tuple(signed))
        if wanted == "harmonic":
            note = "the indices are not all 0, 1 and -1, so Goncharov's polylogarithms are kept"
        return Functions("goncharov", tuple(kernels), note)


def canonical_orders(frame: Frame, order: int, original: bool) -> list[int]:
    """How far each ``g_j`` must go: to ``order``, or so that ``f = T g`` reaches it."""
    if not original:
        return [order] * frame.size
    orders = [order - first for first in row_valuations(frame.transformation.transpose())]
    # Each order of a master needs the order below of those in its equation.
    while raised := [
        (j, orders[i] - 1)
        for residue in frame.form.residues.values()
        for i, j, _ in residue.entries()
        if orders[j] < orders[i] - 1
    ]:
        for j, needed in raised:
            orders[j] = max(orders[j], needed)
    return orders


def original_orders(frame: Frame, orders: Sequence[int]) -> list[int]:
    """How far ``g_j`` through ``eps^orders[j]`` determine each ``f_i``."""
    return [
        min(orders[j] + valuation(value, frame.ring.eps) for j, value in row.items())
        for row in frame.transformation.rows
    ]


def expand(
    form: FormProcess, functions: Functions, constants: Sequence[Series], orders: Sequence[int]
) -> list[Orders]:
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
    reader = _Reader(RationalFunction.number(ring, 1), list(units), list(monomials))
    return [reader.orders(text, low - top + k) for text, k in zip(sums, orders, strict=True)]


class _Reader:
    def __init__(
        self, one: RationalFunction, units: list[RationalFunction], monomials: list[Monomial]
    ) -> None:
        self.one, self.monomials = one, monomials
        self._unit = cache(lambda powers: prod((units[q] ** k for q, k in powers), start=one))

    def orders(self, text: str, shift: int) -> Orders:
        collected: dict[tuple[int, tuple[int, ...], int], list[RationalFunction]] = {}
        for sign, term in _TERM.findall(text) if text != "0" else ():
            number, power, units = fmpq(-1 if sign == "-" else 1), 0, []
            arguments = {}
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
            collected.setdefault(key, []).append(self._unit(tuple(units)) * number)
        found: Orders = {}
        for key in sorted(collected, key=lambda key: (key[0], -len(key[1]), key[1:])):
            parts = collected[key]
            if value := total(self.one.ring, parts) if len(parts) > 1 else parts[0]:
                found.setdefault(key[0], []).append(Term(key[1], self.monomials[key[2]], value))
        return found
