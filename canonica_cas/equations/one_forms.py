"""The closed one-forms, free of eps, to which the residues of a canonical form belong."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from canonica_cas.algebra.rational import RationalFunction, dlog
from canonica_cas.algebra.ring import Factor


class OneForm(ABC):
    """A value that can key a dictionary. The one-forms in one sum must be linearly independent."""

    @property
    @abstractmethod
    def key(self) -> tuple[Any, ...]:
        """Orders the one-forms. It begins with a number for the kind."""

    @abstractmethod
    def component(self, variable: int) -> RationalFunction:
        """The coefficient of ``d variable``."""

    def __lt__(self, other: OneForm) -> bool:
        return self.key < other.key


@dataclass(frozen=True)
class Dlog(OneForm):
    """``dlog L`` for an irreducible polynomial ``L``, a letter."""

    letter: Factor

    @property
    def key(self) -> tuple[Any, ...]:
        return 0, self.letter.key

    def component(self, variable: int) -> RationalFunction:
        return dlog(self.letter, variable)
