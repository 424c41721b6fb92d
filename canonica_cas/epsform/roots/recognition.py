"""The letters and residues of matrices that hold square roots and are canonical already."""

from __future__ import annotations

from collections.abc import Sequence

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.radicals import (
    Radicals,
    branch_factors,
    embedded,
    embedded_matrix,
    matrix_parts,
    radical_product,
    radicand_of,
)
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.epsform.fields import require_whole
from canonica_cas.epsform.roots.letters import in_letters
from canonica_cas.epsform.roots.naming import radicand_root
from canonica_cas.equations.dlog_form import DlogForm, dlog_form_of
from canonica_cas.equations.one_forms import OddForm, OneForm, product_of
from canonica_cas.equations.system import Gauge


def logarithmic_form(matrices: Sequence[Matrix], factorizer: Factorizer) -> DlogForm | None:
    """The form that is eps times these matrices, which are free of eps.

    None if they have a pole that is not logarithmic. They must be closed for the form to be right.
    """
    ring, shape = matrices[0].ring, matrices[0].shape
    base, parts = ring.base, list(map(matrix_parts, matrices))
    zero, eps = Matrix.zero(base, *shape), RationalFunction.symbol(base, base.eps)
    even = [some.pop(Radicals(), zero) * eps for some in parts]
    if (form := dlog_form_of(even)) is None:
        require_whole({f for a in even for f in a.denominator()}, factorizer)
        return None
    terms: list[tuple[OneForm, Matrix]] = list(Gauge(zero, form).within(ring).form.residues.items())
    for radicals in sorted(set().union(*parts), key=sorted):
        radicand = branch_factors(radicand_of(ring, radicals))
        root = radicand_root(ring, radicand)
        scale = embedded(radical_product(ring, radicals) / root, base)
        odd = [some.get(radicals, zero) * scale for some in parts]
        cells = sorted({(i, j) for a in odd for i, j, _ in a.entries()})
        forms = [OddForm(tuple(a[cell] for a in odd), radicand) for cell in cells]
        if not all(map(_is_logarithmic, forms)):
            return None
        for cell, combination in zip(cells, in_letters(forms, root, factorizer), strict=True):
            for w, weight in combination.items():
                residue = Matrix.from_entries(base, shape, [(*cell, weight)])
                terms.append((w, embedded_matrix(residue, ring)))
    return DlogForm.of(ring, shape, terms)


def _is_logarithmic(form: OddForm) -> bool:
    radicand = product_of(form.ring, form.radicand)
    return bool(form.values[form.variable]) and all(
        2 * w.degree(v) + radicand.degree(v) <= -2
        and all(k == 1 and f.degrees[v] for f, k in w.den.items() if f.variables)
        for v, w in enumerate(form.values)
        if w
    )
