"""Boundary conditions as the user writes them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from canonica_cas.algebra.rational import RationalFunction, varying_factors
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.integrals import INDICES, WORD, key_of
from canonica_cas.solution.exact_numbers import exact_text, parse
from canonica_cas.solution.points import Side, split_list

ConditionsLike: TypeAlias = str | Sequence[Any] | Mapping[Any, Any]

_MASTER = re.compile(rf"{WORD}(?:\s*{INDICES})?")
_PLACE = r"\sat\s(?P<place>.+?)"
_PROPERTY = re.compile(
    rf"(?P<masters>[^=~]*?)\b(?P<kind>regular|real)\s*{_PLACE}(?P<both>\sfrom\s+both\s+sides)?",
    re.S,
)
_VALUE = re.compile(
    rf"(?P<masters>{_MASTER.pattern})\s*(?P<kind>~|==?)(?P<value>.+?)(?:{_PLACE})?", re.S
)
_KINDS = "'f[1] = VALUE [at POINT]', 'f[1] ~ VALUE [at POINT]', '[f[1], ...] real at POINT'"


class Master(NamedTuple):
    """``basis`` is ``f`` or ``g``, ``position`` counts from 0, and ``name`` is for messages."""

    basis: str
    position: int
    name: str


@dataclass(frozen=True)
class Condition:
    """A value, a leading behaviour, regularity or reality, of some masters at a place.

    A place in the input's variables is translated to the result's, and then has its own ``side``.
    It ``is_aligned`` if the path in the input's variables arrives as that from the base does.
    ``coordinates`` are the variables to which the user's side refers, if not the result's.
    """

    text: str
    kind: Literal["=", "~", "regular", "real"]
    masters: tuple[Master, ...]
    value: str = ""
    place: str = ""
    on_both_sides: bool = False
    side: str | None = None
    is_aligned: bool = True
    coordinates: tuple[str, ...] = ()

    @property
    def is_on_letter(self) -> bool:
        """Whether the place is one equation, and so is meant at generic values of the others."""
        return self.kind == "regular" and len(split_list(self.place)) == 1

    def sides(self, side: Side, ring: Ring) -> list[Side]:
        """The sides from which it holds."""
        if not self.on_both_sides:
            return [side]
        side = side or dict.fromkeys(ring.axes, 1)
        return [side, {v: -sign for v, sign in side.items()}]

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"the condition {self.text!r}: {error}") from None


class MasterNames:
    """Finds a master by the user's name for it, or by number in one of the ``bases``, f and g.

    In a ``partial`` result, the names ``f[i]`` keep the numbers of the input.
    """

    def __init__(
        self, masters: Sequence[str], size: int, bases: str, partial: bool = False
    ) -> None:
        self.originals = list(masters) or [f"f[{i + 1}]" for i in range(size)]
        self._own = {key_of(name): Master("f", i, name) for i, name in enumerate(self.originals)}
        heads = "g" if partial and all(name[:2] == "f[" for name in self._own) else bases
        numbered = (Master(x, i, f"{x}[{i + 1}]") for x in heads for i in range(size))
        self._bases = " and ".join(bases)
        self._numbered = {master.name: master for master in numbered}

    def all(self) -> tuple[Master, ...]:
        return tuple(self._own.values())

    def find(self, given: str | int) -> Master:
        name = f"f[{given}]" if isinstance(given, int) or given.isdigit() else key_of(given)
        numbered, own = self._numbered.get(name), self._own.get(name)
        if numbered and own and numbered != own:
            meant = f"your master {name} is f[{own.position + 1}]"
            warnings.warn(f"{name} counts the masters from 1, with f = T g; {meant}", stacklevel=2)
        if found := numbered or own:
            return found
        if self.originals == [f"f[{i + 1}]" for i in range(len(self.originals))]:
            size = len(self.originals)
            raise InputError(
                f"{name} is not among the masters {self._bases}, numbered from 1 to {size}"
            )
        raise InputError(f"{name} is not among the masters {', '.join(self.originals)}")


def read_conditions(
    given: ConditionsLike, names: MasterNames, respelled: Callable[[str], str] = str
) -> list[Condition]:
    """From texts, SymPy equations, or a mapping from ``MASTER [at POINT]`` to a value."""
    items: Any = given
    if isinstance(given, Mapping):
        items = [_assignment(*item) for item in given.items()]
    elif isinstance(given, str) or not isinstance(given, Iterable):
        items = [given]
    texts = (_assignment(*c.args) if getattr(c, "is_Equality", False) else c for c in items)
    return [_read(text, names, respelled) for text in texts]


def constant_in(ring: Ring, name: str, given: str) -> RationalFunction:
    """A coordinate of a place, which may hold parameters."""
    value = parse(ring, given)
    if name not in ring.variables or any(map(value.depends_on, range(ring.eps + 1))):
        raise InputError(f"{name}={given} does not give a constant to a variable")
    return value


def factors_of(ring: Ring, place: str) -> list[Factor]:
    """The letters in a place such as ``1 - x`` or ``s = t``."""
    left, _, right = place.partition("=")
    powers = varying_factors(parse(ring, left) - parse(ring, right or "0"))
    factors = [f for f, k in powers.items() if k > 0]
    if not factors or not all(f.is_letter for f in factors):
        raise InputError("the place must depend on a variable, and not on the regulator")
    return factors


def _assignment(left: Any, value: Any) -> str:
    master, at, place = (f"f[{left}]" if isinstance(left, int) else str(left)).partition(" at ")
    if hasattr(value, "free_symbols"):
        from canonica_cas.algebra.sympy_bridge import printable

        value = str(printable(value))
    return f"{master} = {value if isinstance(value, str) else exact_text(value)}{at}{place}"


def _read(text: Any, names: MasterNames, respelled: Callable[[str], str]) -> Condition:
    if not isinstance(text, str):
        raise InputError(f"a condition is a text or an equation such as f[1] = VALUE, not {text!r}")
    match = _PROPERTY.fullmatch(text := text.strip()) or _VALUE.fullmatch(text)
    if match is None or _MASTER.sub("", match["masters"]).strip(", \t\n"):
        raise InputError(
            f"the condition {text!r} is neither {_KINDS} nor '[f[1], ...] regular at PLACE'"
        )
    parts: dict[str, Any] = {"value": "", "both": "", **match.groupdict("")}
    with Condition(text, "=", ()).named_in_errors():
        masters = tuple(map(names.find, _MASTER.findall(parts["masters"]))) or names.all()
        value = exact_text(respelled(f"({parts['value']})")[1:-1])
        place = exact_text(respelled(parts["place"]))
    kind = parts["kind"].replace("==", "=")
    return Condition(text, kind, masters, value, place, bool(parts["both"]))
