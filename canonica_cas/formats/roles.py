"""Which symbol of an input is the regulator, and which are the variables."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import permutations
from math import perm
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.rational import Rational
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.errors import InputError
from canonica_cas.integrability import not_integrable, violations
from canonica_cas.options import Options
from canonica_cas.system import System

DIMENSION = "d"
_REGULATORS = ("eps", "ep", r"\[Epsilon]", r"\[CurlyEpsilon]")
_MOST_READINGS = 50_000

Build = Callable[[Ring, dict[str, Rational]], Sequence[Matrix]]
"""Makes the matrices in a ring, given the values of the names that are not the ring's."""


@dataclass(frozen=True)
class Inventory:
    """What an input holds, known before its entries are read. ``origin`` names it in messages."""

    origin: str
    names: Collection[str]
    field: NumberField
    matrices: int


def names_of(symbols: Any) -> list[str]:
    """Names from a symbol, a string with commas, or a sequence of either."""
    items = symbols if isinstance(symbols, list | tuple) else [symbols]
    return [name.strip() for item in items for name in str(item).split(",")]


def assign_roles(inventory: Inventory, options: Options, build: Build) -> System:
    """The system, with the variables and the regulator that are given or that alone make sense."""
    variables = names_of(options.variables)
    regulator, in_dimension = _regulator(inventory, options, variables)
    others = sorted(set(inventory.names) - {regulator} - ({DIMENSION} if in_dimension else set()))
    if variables:
        _check_variables(inventory, variables, regulator, others)
    elif len(others) < inventory.matrices:
        raise InputError(f"{inventory.origin}: cannot tell the variables; name them with -x")
    elif inventory.matrices == 1 < len(others):
        raise InputError(
            f"{inventory.origin}: any of {', '.join(others)} could be the variable; name it with -x"
        )
    chosen = variables or others
    ring = Ring.of(chosen, regulator, [n for n in others if n not in chosen], inventory.field)
    bound = {DIMENSION: 4 - 2 * Rational.symbol(ring, ring.eps)} if in_dimension else {}
    system = System(ring, tuple(build(ring, bound)), bound)
    return system if variables or len(others) == 1 else _integrable_reading(inventory, system)


def _regulator(inventory: Inventory, options: Options, variables: list[str]) -> tuple[str, bool]:
    """The regulator's name, and whether the input has ``d = 4 - 2 eps`` in its place."""
    names = [name for name in inventory.names if name not in variables]
    found = [name for name in _REGULATORS if name in names]
    if options.regulator is not None:
        name = str(options.regulator)
        if name in variables:
            raise InputError(f"{name} cannot be both a variable and the regulator")
        if name not in names and DIMENSION in names:
            return name, True
        if name not in names and names:
            raise InputError(
                f"{inventory.origin}: the regulator {name} does not occur; "
                f"the symbols are {', '.join(sorted(inventory.names))}"
            )
        if name != DIMENSION:
            return name, False
    elif len(found) > 1 or (found and DIMENSION in names):
        both = " or ".join([*found, DIMENSION][:2])
        raise InputError(f"{inventory.origin}: the regulator could be {both}; name it with -e")
    elif found:
        return found[0], False
    elif DIMENSION not in names and variables and names:
        raise InputError(
            f"{inventory.origin}: none of {', '.join(sorted(names))} is a usual name of the "
            "regulator; name it with -e"
        )
    return next(n for n in _REGULATORS if n not in inventory.names and n not in variables), (
        DIMENSION in names
    )


def _check_variables(
    inventory: Inventory, variables: list[str], regulator: str, others: list[str]
) -> None:
    if len(set(variables)) < len(variables) or not all(variables):
        raise InputError(f"the variables must have distinct names, not {', '.join(variables)}")
    if len(variables) != inventory.matrices:
        raise InputError(
            f"{inventory.origin}: there must be one matrix per variable, but the variables are "
            f"{', '.join(variables)} and the number of matrices is {inventory.matrices}"
        )
    absent = [name for name in variables if name not in others]
    if absent and (spare := [name for name in others if name not in variables]):
        raise InputError(
            f"{inventory.origin}: the variable {absent[0]} does not occur, but "
            f"{', '.join(spare)} and {regulator} do"
        )


def _integrable_reading(inventory: Inventory, system: System) -> System:
    """Choose the variables among all the symbols, which ``system`` takes for variables."""
    ring, count = system.ring, inventory.matrices
    if perm(len(ring.axes), count) > _MOST_READINGS:
        raise InputError(
            f"{inventory.origin}: too many symbols to guess; name the variables with -x"
        )
    readings = list(permutations(ring.axes, count))
    faults = dict(zip(readings, violations(system.matrices, readings), strict=True))
    fitting = [[ring.names[v] for v in reading] for reading in readings if not faults[reading]]
    if not fitting:
        nearest = min(readings, key=lambda reading: len(faults[reading]))
        order = ",".join(ring.names[v] for v in nearest)
        cause = not_integrable(system, faults[nearest])
        raise type(cause)(
            f"{inventory.origin}: no order of the variables fits; with {order}, {cause}"
        )
    if len(fitting) > 1:
        choices = " or ".join("-x " + ",".join(reading) for reading in fitting[:4])
        raise InputError(f"{inventory.origin}: several readings are integrable; choose {choices}")
    parameters = [name for name in ring.variables if name not in fitting[0]]
    target = Ring.of(fitting[0], ring.regulator, parameters, ring.field)
    if target is ring:
        return system
    move = Substitution(ring, target)
    bound = {name: move(value) for name, value in system.substitutions.items()}
    return System(target, tuple(map(move.matrix, system.matrices)), bound)
