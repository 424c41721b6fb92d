"""A system of differential equations, and a change of basis that makes it dlog."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import transforms
from canonica_cas.algebra.radicals import embedding
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.equations.dlog_form import DlogForm


@dataclass(frozen=True)
class System:
    """``df = (sum_i a_i dx_i) f``, with one square matrix ``a_i`` per variable of the ring.

    ``substitutions`` gives the symbols of the input that were replaced, such as ``d``, in terms
    of the ring's. ``masters`` are the user's names for the components of ``f``, if any, and
    ``symbols`` the SymPy symbols that the user gave, by name. ``inputs`` describe the files
    that it was read from, as JSON data.
    """

    ring: Ring
    matrices: tuple[Matrix, ...]
    substitutions: dict[str, RationalFunction] = field(default_factory=dict)
    masters: tuple[str, ...] = ()
    symbols: dict[str, Any] = field(default_factory=dict)
    inputs: tuple[dict[str, Any], ...] = ()

    @property
    def size(self) -> int:
        return self.matrices[0].height

    @property
    def variables(self) -> tuple[str, ...]:
        return self.ring.variables

    @property
    def regulator(self) -> str:
        return self.ring.regulator

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.ring.parameters

    @property
    def words(self) -> set[str]:
        """The names that the input uses, which nothing new may have."""
        in_masters = re.findall(r"[A-Za-z]\w*", " ".join(self.masters))
        return {*self.ring.names, *self.substitutions, *in_masters}

    def singular_factors(self) -> list[Factor]:
        """The factors of the denominators that depend on a variable."""
        return sorted({f for a in self.matrices for f in a.denominator() if f.variables})

    def series_hint(self) -> list[str]:
        """A sentence for a system that fails and may be a series in eps that was cut off."""
        eps = self.ring.eps
        entries = [value for a in self.matrices for _, _, value in a.entries()]
        poles = {f for value in entries for f in value.den if f.has_regulator}
        order = max((value.num.degrees()[eps] for value in entries), default=0)
        if order < 2 or any(f.poly != self.ring.gens[eps] for f in poles):
            return []
        return [
            f"Every entry is a finite sum of powers of {self.regulator}. If these are series that "
            "were cut off at some order, they are another system: give the exact entries."
        ]

    def restricted(self, masters: Sequence[int]) -> System:
        """The diagonal block of some masters, counted from 0."""
        return replace(
            self,
            matrices=tuple(a.submatrix(masters, masters) for a in self.matrices),
            masters=tuple(self.masters[i] for i in masters) if self.masters else (),
        )

    def within(self, ring: Ring) -> System:
        """The same system in a ring with a larger field, more parameters or more radicals."""
        if ring is self.ring:
            return self
        embed = embedding(self.ring, ring)
        return replace(
            self,
            ring=ring,
            matrices=tuple(a.map(embed, ring) for a in self.matrices),
            substitutions={name: embed(value) for name, value in self.substitutions.items()},
        )

    def without_constants(self) -> System | None:
        """The matrices in a ring with no parameters and no roots, if they hold none."""
        ring, plain = self.ring, Ring.of(self.variables, self.regulator)

        def lowered(value: RationalFunction) -> RationalFunction:
            parts = value.num, ring.expand(value.den)
            if any(k > 0 for part in parts for k in part.degrees()[ring.eps + 1 :]):
                raise LookupError
            above, below = (
                RationalFunction(plain, p.project_to_context(plain.context)) for p in parts
            )
            return above / below

        try:
            return System(plain, tuple(a.map(lowered, plain) for a in self.matrices))
        except LookupError:
            return None

    def is_solved_by(self, gauge: Gauge, seed: int = 0) -> bool:
        """Whether ``a T - dT = eps T dA`` at a random point: a quick look, not a certificate."""
        pairs = enumerate(zip(self.matrices, gauge.form.matrices, strict=True))
        return transforms(gauge.transformation, dict(pairs), seed)

    def to_sympy(self) -> list[Any]:
        """One SymPy matrix per variable."""
        from canonica_cas.algebra.sympy_bridge import matrix_to_sympy

        return [matrix_to_sympy(a, self.symbols) for a in self.matrices]

    def __repr__(self) -> str:
        return f"<System of {self.size} masters in {', '.join(self.variables)}>"


@dataclass(frozen=True)
class Gauge:
    """A transformation ``f = T g``, and the dlog form that ``g`` obeys."""

    transformation: Matrix
    form: DlogForm

    def then(self, g: Matrix) -> Gauge:
        """Followed by a transformation that is free of the variables."""
        return Gauge(self.transformation @ g, self.form.conjugated(g))

    def within(self, ring: Ring) -> Gauge:
        """The same in a larger ring, where the factors of a letter share its residue."""
        embed = Substitution(self.form.ring, ring)
        terms = (
            (image, embed.matrix(residue))
            for w, residue in self.form.residues.items()
            for image in w.within(embed)
        )
        return Gauge(embed.matrix(self.transformation), DlogForm.of(ring, self.form.shape, terms))

    def data(self) -> list[Any]:
        """Plain data that depends on the value alone; ``from_data`` reads it."""
        return [self.transformation.data(), self.form.data()]

    @staticmethod
    def from_data(ring: Ring, data: Sequence[Any]) -> Gauge:
        return Gauge(Matrix.from_data(ring, data[0]), DlogForm.from_data(ring, data[1]))
