"""A result for ``#include`` in FORM."""

from __future__ import annotations

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import content
from canonica_cas.algebra.rational import Rational
from canonica_cas.backends.rendering import render
from canonica_cas.system import Gauge


def include_text(gauge: Gauge) -> str:
    ring = gauge.form.ring
    names = [n if n.isalnum() and n.isascii() else "[" + n.strip("\\[]") + "]" for n in ring.names]
    names += [f"sqrt{'m' * (r < 0)}{abs(r)}" for r in ring.field.radicands]

    def rat(value: Rational) -> str:
        scale = content(value.num).q
        parts = value.num * scale, ring.expand(value.den) * scale
        return "rat({},{})".format(*(ring.spell(str(p), names).replace(" ", "") for p in parts))

    def entries(matrix: Matrix) -> list[tuple[int, int, str]]:
        return [(i + 1, j + 1, rat(value)) for i, j, value in matrix.entries()]

    return render(
        "form/canonical.inc.j2",
        names=names,
        roots=list(zip(names[len(ring.names) :], ring.field.radicands, strict=True)),
        size=gauge.transformation.height,
        transformation=entries(gauge.transformation),
        letters=[ring.spell(str(letter.poly), names) for letter in gauge.form.letters],
        residues=[entries(residue) for residue in gauge.form.residues.values()],
    )
