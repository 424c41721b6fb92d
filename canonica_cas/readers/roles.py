"""Which symbol of an input is the regulator, and which are the variables."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Sequence
from itertools import permutations
from math import perm
from typing import Any, NamedTuple

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.radicals import with_radicals_of
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.root_reading import with_its_roots
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.equations.integrability import not_integrable, violations
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.source import Source
from canonica_cas.readers.syntax.words import (
    DIMENSIONS,
    REGULATORS,
    is_name,
    names_in,
    spelled,
    split_names,
)
from canonica_cas.runtime.options import Options

_MOST_READINGS = 50_000

Build = Callable[[Ring, dict[str, RationalFunction]], Sequence[Matrix]]
"""Makes the matrices in a ring, given the values of the names that are not the ring's."""


class Inventory(NamedTuple):
    """What an input holds, known before its entries are read. ``origin`` names it in messages."""

    origin: str
    names: Collection[str]
    field: NumberField
    matrices: int
    check_syntax: Callable[[], None] = lambda: None

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.origin}: {cause}")

    def own(self, name: str) -> str:
        """The input's spelling of a name that the user typed."""
        return name if name in self.names else spelled(name)


def names_of(symbols: Any) -> list[str]:
    """Names from a symbol, a string with commas, or a sequence of either."""
    items = symbols if isinstance(symbols, list | tuple) else [symbols]
    return [n for s in items for n in (split_names(s) if isinstance(s, str) else [str(s)])]


def assign_roles(
    inventory: Inventory, options: Options, build: Build, takes_roots: bool = False
) -> System:
    """The system, with the variables and the regulator that are given or that alone make sense."""
    variables = [inventory.own(name) for name in names_of(options.variables)]
    try:
        regulator, dimension = _regulator(inventory, options, variables)
        others = sorted(set(inventory.names) - {regulator, *dimension})
        _check_variables(inventory, variables, regulator, others)
    except InputError:
        # A slip in the text often looks like a further symbol, and is the better thing to report.
        inventory.check_syntax()
        raise
    chosen = variables or others
    ring = Ring.of(chosen, regulator, [n for n in others if n not in chosen], inventory.field)

    def system_in(ring: Ring) -> System:
        bound = {name: _dimension(ring, text, options) for name, text in dimension.items()}
        return System(ring, tuple(build(ring, bound)), bound)

    system = with_its_roots(ring, system_in) if takes_roots else system_in(ring)
    if not variables and len(others) != 1:
        system = _integrable_reading(inventory, system)
    entries = [value for a in system.matrices for row in a.rows for value in row.values()]
    if entries and not any(value.depends_on(system.ring.eps) for value in entries):
        words = f"no regulator occurs; the system is taken as free of {regulator}"
        warnings.warn(f"{inventory.origin}: {words}", stacklevel=2)
    return system


def _dimension(ring: Ring, text: str, options: Options) -> RationalFunction:
    span = Source(f"-e {text.strip()!r}", text).whole()
    value = Parser(ring, options.limits).rational(span)
    if value.den or value.num.total_degree() != 1 or not value.depends_on(ring.eps):
        raise span.error("the dimension must be linear in the regulator")
    return value


def _regulator(
    inventory: Inventory, options: Options, variables: list[str]
) -> tuple[str, dict[str, str]]:
    """The regulator's name, and the text of the dimension if the input has that in its place."""
    names = sorted(name for name in inventory.names if name not in variables)
    found = [name for name in names if spelled(name) in REGULATORS]
    dimensions = [name for name in DIMENSIONS if name in names]
    unused = (n for n in REGULATORS if n not in inventory.names and n not in variables)
    fresh = next(unused, "regulator")
    if options.regulator is None:
        candidates = [*found, *dimensions]
        if len(candidates) > 1 or candidates == ["D"]:
            raise inventory.error(_choices(found, dimensions))
        if not candidates and variables and names:
            cause = f"none of {', '.join(names)} is a usual name of the regulator; name it with -e"
            raise inventory.error(cause)
        return (found[0], {}) if found else (fresh, dict.fromkeys(dimensions, f"4 - 2*{fresh}"))
    name, is_equation, text = str(options.regulator).partition("=")
    name = inventory.own(name.strip())
    inside = sorted(names_in(text))
    if clash := [n for n in (name, *inside) if n in variables]:
        raise InputError(f"{clash[0]} cannot be both a variable and the regulator")
    if is_equation:
        if len(inside) != 1 or not is_name(name):
            raise InputError(f"-e {options.regulator}: expected an equation like d=4-2*eps")
        if names and name not in names and inside[0] not in names:
            raise _absent(inventory, name, [*found, *dimensions])
        return inside[0], {} if spelled(text) == name else {name: text}
    if name in dimensions:
        regulator = found[0] if found else fresh
        return regulator, {name: f"4 - 2*{regulator}"}
    if name not in names and dimensions == ["d"] and is_name(name):
        return name, {"d": f"4 - 2*{name}"}
    if name not in names and (names or not is_name(name)):
        raise _absent(inventory, name, [*found, *dimensions])
    return name, {}


def _absent(inventory: Inventory, name: str, usual: Sequence[str]) -> InputError:
    instead = f", and {usual[0]} does" if usual else ""
    symbols = f"the symbols are {', '.join(sorted(inventory.names))}"
    return inventory.error(f"the regulator {name} does not occur{instead}; {symbols}")


def _choices(regulators: Sequence[str], dimensions: Sequence[str]) -> str:
    eps = regulators[0] if regulators else "eps"
    flags = [f"-e {d} takes {d} = 4 - 2*{eps}" for d in dimensions]
    flags += [f"-e {name} takes {name} and leaves the others free" for name in regulators]
    candidates = " or ".join([*regulators, *dimensions])
    return f"the regulator could be {candidates}; choose: {'; '.join(flags)}"


def _hint(inventory: Inventory) -> str:
    """A sentence to follow a cause that has no full stop."""
    return ". If not all the matrices are the system's, pick with --matrix" * (
        inventory.matrices > 1
    )


def _check_variables(
    inventory: Inventory, variables: list[str], regulator: str, others: list[str]
) -> None:
    if not variables:
        if len(others) < inventory.matrices:
            raise inventory.error(f"cannot tell the variables; name them with -x{_hint(inventory)}")
        if inventory.matrices == 1 < len(others):
            listed = ", ".join(others)
            raise inventory.error(f"any of {listed} could be the variable; name it with -x")
        return
    if len(set(variables)) < len(variables) or not all(variables):
        raise InputError(f"the variables must have distinct names, not {', '.join(variables)}")
    if len(variables) != inventory.matrices:
        raise inventory.error(
            "there must be one matrix per variable, but the variables are "
            f"{', '.join(variables)} and the number of matrices is {inventory.matrices}"
            + _hint(inventory)
        )
    absent = [name for name in variables if name not in others]
    if absent and (spare := [name for name in others if name not in variables]):
        others_do = f"{', '.join(spare)} and {regulator} do"
        raise inventory.error(f"the variable {absent[0]} does not occur, but {others_do}")


def _integrable_reading(inventory: Inventory, system: System) -> System:
    """Choose the variables among all the symbols, which ``system`` takes for variables."""
    ring, count = system.ring, inventory.matrices
    if perm(len(ring.axes), count) > _MOST_READINGS:
        raise inventory.error("too many symbols to guess; name the variables with -x")
    readings = list(permutations(ring.axes, count))
    faults = dict(zip(readings, violations(system.matrices, readings), strict=True))
    fitting = [[ring.names[v] for v in reading] for reading in readings if not faults[reading]]
    if not fitting:
        nearest = min(readings, key=lambda reading: len(faults[reading]))
        order = ",".join(ring.names[v] for v in nearest)
        cause = not_integrable(system, faults[nearest])
        words = f"no order of the variables fits; with {order}, {cause}".removesuffix(".")
        raise type(cause)(f"{inventory.origin}: {words}{_hint(inventory)}.")
    if len(fitting) > 1:
        choices = " or ".join("-x " + ",".join(reading) for reading in fitting[:4])
        raise inventory.error(f"several readings are integrable; choose {choices}")
    parameters = [name for name in ring.variables if name not in fitting[0]]
    target = with_radicals_of(ring, Ring.of(fitting[0], ring.regulator, parameters, ring.field))
    if target is ring:
        return system
    move = Substitution(ring, target)
    bound = {name: move(value) for name, value in system.substitutions.items()}
    return System(target, tuple(map(move.matrix, system.matrices)), bound)
