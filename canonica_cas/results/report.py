"""A result as the writers see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.equations.system import Gauge
from canonica_cas.readers.syntax.integrals import parts_of
from canonica_cas.readers.syntax.spelling import (
    changed,
    heads_of,
    mathematica_name,
    readable_name,
    spellings,
    unused,
)


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A result with the spellings of its names, which every writer needs.

    ``masters`` is empty if the user has not named them.
    ``stored_prefix`` is that of the canonical.inc in the folder that it was loaded from.
    ``originals`` has the user's names for the symbols that ``readable`` has renamed.
    ``uniform`` says that the basis was chosen to be read.
    """

    gauge: Gauge
    substitutions: dict[str, RationalFunction]
    masters: Sequence[str] = ()
    from_mathematica: bool = False
    stored_prefix: str = ""
    originals: Mapping[str, str] = field(default_factory=dict)
    uniform: bool = False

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
        """The name of the canonical masters: ``g``, unless the input uses that."""
        return unused("g", heads_of(self.plain.values()))

    @cached_property
    def plain(self) -> dict[str, str]:
        """The symbols and the words as the ``.m`` files and result.json spell them."""
        names = [*self.symbols, *self.words]
        return spellings(names, lambda name: mathematica_name(name, self.from_mathematica))

    def with_names(self, names: Mapping[str, str]) -> Report:
        """The same with some symbols renamed."""

        def new(name: str) -> str:
            return names.get(name, name)

        if all(new(name) == name for name in self.symbols):
            return self
        old = self.ring
        variables, parameters = map(new, old.variables), map(new, old.parameters)
        radicals = (radical._replace(name=new(radical.name)) for radical in old.radicals)
        ring = Ring.of(variables, new(old.regulator), parameters, old.field, radicals, old.slopes)
        substitutions = {
            new(name): RationalFunction.from_data(ring, *value.data())
            for name, value in self.substitutions.items()
        }
        gauge = Gauge.from_data(ring, self.gauge.data())
        return replace(self, gauge=gauge, substitutions=substitutions)

    def readable(self) -> Report:
        """With new names for the symbols that only SymPy can have. The writers need that."""
        names = spellings(self.symbols, readable_name)
        originals = changed(names)
        return replace(self.with_names(names), originals=originals) if originals else self


def spelled_master(master: str, spelling: Mapping[str, str]) -> str:
    """A master as ``head(arguments)``, with its words in the spelling of another language."""
    head, arguments = parts_of(master)
    inside = ",".join(spelling.get(argument, argument) for argument in arguments)
    return f"{spelling[head]}({inside})" if arguments else spelling[head]
