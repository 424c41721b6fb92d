"""A result as the writers see it, and the spelling of its names in other languages."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import Rational
from canonica_cas.algebra.ring import Ring
from canonica_cas.formats.integrals import parts_of
from canonica_cas.formats.words import FAILURES, NAME, spelled
from canonica_cas.system import Gauge


@dataclass(frozen=True)
class Report:
    """``masters`` is empty if the user has not named them."""

    gauge: Gauge
    substitutions: dict[str, Rational]
    masters: Sequence[str] = ()

    @property
    def ring(self) -> Ring:
        return self.gauge.form.ring

    @cached_property
    def inverse(self) -> Matrix:
        return inverse(self.gauge.transformation)

    @property
    def symbols(self) -> list[str]:
        """The ring's names, then those that were replaced."""
        return list(dict.fromkeys([*self.ring.names, *self.substitutions]))

    @property
    def words(self) -> list[str]:
        """The heads of the masters, and the names among their arguments."""
        parts = (word for head, rest in map(parts_of, self.masters) for word in (head, *rest))
        return list(dict.fromkeys(word for word in parts if word[0].isalpha()))

    @property
    def canonical_head(self) -> str:
        return unused("g", {*self.symbols, *self.words})

    def readable(self) -> tuple[Report, dict[str, str]]:
        """With new names for the symbols that only SymPy can have, and their old names."""
        names = spellings(self.symbols, _readable)
        renamed = {new: old for old, new in names.items() if new != old}
        if not renamed:
            return self, {}
        old = self.ring
        variables, parameters = ([names[n] for n in ns] for ns in (old.variables, old.parameters))
        ring = Ring.of(variables, names[old.regulator], parameters, old.field)
        substitutions = {
            names[name]: Rational.from_data(ring, *value.data())
            for name, value in self.substitutions.items()
        }
        return Report(
            Gauge.from_data(ring, self.gauge.data()), substitutions, self.masters
        ), renamed


def _readable(name: str) -> str:
    if name in ("I", "Sqrt", *FAILURES):
        return name + "1"
    return spelled(name) if re.fullmatch(NAME, name) else identifier(name).replace("_", "")


def identifier(name: str) -> str:
    """ASCII letters, digits and inner underscores, beginning with a letter."""
    name = re.sub(r"\\\[(\w+)\]", r"\1", name).removeprefix("Subscript[")
    word = "_".join(re.findall(r"[A-Za-z0-9]+", name))
    return word if word[:1].isalpha() else "s" + word


def unused(name: str, taken: Collection[str]) -> str:
    number, candidate = 0, name
    while candidate in taken:
        number += 1
        candidate = f"{name[:-1]}{number}]" if name.endswith("]") else f"{name}{number}"
    return candidate


def spellings(names: Iterable[str], spell: Callable[[str], str]) -> dict[str, str]:
    """A distinct spelling for each name. Those that ``spell`` leaves alone stay as they are."""
    wanted = {name: spell(name) for name in names}
    taken = {name for name, spelling in wanted.items() if name == spelling}
    for name, spelling in wanted.items():
        if name != spelling:
            wanted[name] = unused(spelling, taken)
            taken.add(wanted[name])
    return wanted
