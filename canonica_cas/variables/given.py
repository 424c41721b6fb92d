"""The change of variables that a user asks for."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import is_invertible
from canonica_cas.algebra.ring import Ring
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.expression import Parser
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import field_of, names_in
from canonica_cas.runtime.limits import Limits
from canonica_cas.variables.change import Change

# Commas inside square brackets belong to a name.
_SEPARATOR = re.compile(r"[,;](?![^\[]*\])")
_EQUALS = re.compile(r"->|==?")


def given_change(
    ring: Ring, rules: str | Sequence[str] | Mapping[Any, Any], limits: Limits
) -> Change:
    """Read rules such as ``x=(1-u)^2/u``. The new names take the places of those they replace."""
    sides = _sides(ring, rules)
    if not sides:
        return Change.identity(ring)
    moved = [name for name in ring.variables if name in sides]
    fixed = [name for name in ring.parameters if name in sides]
    kept = [name for name in ring.names if name not in sides]
    constants = {name for old in fixed for name in names_in(sides[old].text)}
    if clash := sorted(constants & {*ring.variables}):
        raise InputError(f"--substitute: a parameter cannot depend on the variable {clash[0]}")
    parameters = sorted({*constants, *(name for name in ring.parameters if name in kept)})
    used = {name for old in moved for name in names_in(sides[old].text)}
    new = sorted(used.difference(kept, parameters))
    _check_new_names(ring, {old: sides[old] for old in moved}, new, parameters)

    fresh = iter(new)
    variables = [next(fresh) if name in sides else name for name in ring.variables]
    field = ring.field.adjoin(field_of(",".join(side.text for side in sides.values())).radicands)
    target = Ring.of(variables, ring.regulator, parameters, field)
    parser = Parser(target, limits)
    change = Change.of(ring, target, {old: parser.rational(side) for old, side in sides.items()})
    images = change.substitution().images
    jacobian = [[images[x].derivative(u) for u in target.axes] for x in ring.axes]
    for name, row in zip(ring.variables, jacobian, strict=True):
        if not any(row):
            raise InputError(f"--substitute: the substitution for {name} is constant")
    if not is_invertible(Matrix.from_lists(target, jacobian)):
        raise InputError(f"--substitute: {change} is not invertible: its Jacobian vanishes")
    return change


def _sides(ring: Ring, rules: str | Sequence[str] | Mapping[Any, Any]) -> dict[str, Span]:
    if isinstance(rules, Mapping):
        rules = [f"{old}={_text_of(new)}" for old, new in rules.items()]
    sides: dict[str, Span] = {}
    for rule in _SEPARATOR.split(rules if isinstance(rules, str) else ",".join(rules)):
        if not rule.strip():
            continue
        source = Source(f"--substitute {rule.strip()!r}", rule.strip())
        if (equals := _EQUALS.search(source.clean)) is None:
            raise InputError(f"{source.name}: expected NAME=EXPRESSION")
        old = source.clean[: equals.start()].strip()
        if old not in (known := (*ring.variables, *ring.parameters)):
            fault = f"{old} is not a variable or parameter; those are {', '.join(known)}"
            raise InputError(f"{source.name}: {fault}")
        if old in sides:
            raise InputError(f"{source.name}: {old} is replaced twice")
        sides[old] = Span(source, equals.end(), len(source.clean))
        if ring.regulator in names_in(sides[old].text):
            raise InputError(f"{source.name}: a change of variables cannot depend on the regulator")
    return sides


def _text_of(expression: Any) -> str:
    """A string as it is, and SymPy's way of writing a square root in the reader's."""
    return re.sub(r"sqrt\((\d+)\)", r"Sqrt[\1]", str(expression))


def _check_new_names(
    ring: Ring, sides: Mapping[str, Span], new: Sequence[str], parameters: Sequence[str]
) -> None:
    if len(new) > len(sides):
        raise InputError(
            f"--substitute: the new names {', '.join(new)} are more than the variables that they "
            f"replace, {', '.join(sides)}"
        )
    if len(new) == len(sides):
        return
    for old, side in sides.items():
        names = names_in(side.text)
        if reused := sorted(names.intersection(parameters)):
            raise InputError(
                f"--substitute: {reused[0]} is a free parameter of the system and cannot be a new "
                "variable; choose another name"
            )
        if not names:
            raise InputError(f"--substitute: the substitution for {old} is constant")
    raise InputError(
        f"--substitute: the substitution is not invertible: it has fewer new variables than it "
        f"replaces ({', '.join(sides)})"
    )
