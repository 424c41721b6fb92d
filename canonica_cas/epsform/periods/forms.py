"""The letters, the other one-forms and the residues of matrices that hold functions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.functions import as_vectors, has_function, without_functions
from canonica_cas.algebra.linear import coordinates
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import content
from canonica_cas.algebra.printing import neutral_text, printed_sign
from canonica_cas.algebra.radicals import embedded_matrix
from canonica_cas.algebra.rational import RationalFunction, dot
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.epsform.factorize.triangular import by_sector
from canonica_cas.epsform.roots.recognition import logarithmic_form
from canonica_cas.epsform.simplify.basis import small_basis
from canonica_cas.epsform.simplify.scaling import normalized
from canonica_cas.equations import one_forms
from canonica_cas.equations.dlog_form import DlogForm, SplitLetterError
from canonica_cas.equations.one_forms import Differential, OneForm
from canonica_cas.equations.sectors import find_sectors
from canonica_cas.equations.system import Gauge

Components = tuple[RationalFunction, ...]


def simplified_gauge(
    t: Matrix, matrices: Sequence[Matrix], middle: Sequence[int], factorizer: Factorizer
) -> Gauge:
    """``T`` and the form, after a constant change of basis that makes the residues small.

    The ``middle`` masters are those whose basis is still arbitrary.
    """
    letters = _letters(matrices, factorizer)
    form = _form(matrices, letters)
    ring, g = form.ring, Matrix.identity(form.ring, t.height)
    plain = form.only(one_forms.Dlog).submatrix(middle, middle).residues.values()
    for sector in find_sectors(list(plain)) if plain else ():
        block = [middle[i] for i in sector.masters]
        step = small_basis(form.submatrix(block, block)).transformation
        g += (step - Matrix.identity(ring, len(block))).placed(g.shape, block, block)
    gauge = by_sector(Gauge(t, form).then(g)).gauge(range(t.height))
    over_eps = RationalFunction.symbol(ring, ring.eps).inverse()
    form = _form([a * over_eps for a in gauge.form.matrices], letters)
    return normalized(Gauge(gauge.transformation, form))


def form_with_functions(matrices: Sequence[Matrix], factorizer: Factorizer) -> DlogForm:
    """The form that is eps times these matrices, which are closed and free of eps."""
    return _form(matrices, _letters(matrices, factorizer))


def _form(matrices: Sequence[Matrix], letters: Sequence[OneForm]) -> DlogForm:
    """The form in independent one-forms: letters, and then the shortest that those do not give."""
    ring, shape = matrices[0].ring, matrices[0].shape
    cells, entries = _entries(matrices)
    others = sorted([*map(_primitive, entries), *_combinations(ring, entries)], key=_length)
    candidates = [*letters, *map(Differential, dict.fromkeys(others))]
    vectors = as_vectors([*(w.components for w in candidates), *entries], _varying(ring))
    terms = (
        (candidates[k], Matrix.from_entries(ring, shape, [(*cell, weight)]))
        for cell, row in zip(cells, coordinates(ring, vectors)[len(candidates) :], strict=True)
        for k, weight in row.items()
    )
    return DlogForm.of(ring, shape, terms)


def _entries(matrices: Sequence[Matrix]) -> tuple[list[tuple[int, int]], list[Components]]:
    cells = sorted({(i, j) for a in matrices for i, j, _ in a.entries()})
    return cells, [tuple(a[cell] for a in matrices) for cell in cells]


def _varying(ring: Ring) -> set[int]:
    return {*ring.axes, *ring.functions, *ring.radicands}


def _primitive(values: Components) -> Components:
    lead = next(filter(None, values))
    return tuple(value / (abs(content(lead.num)) * printed_sign(lead)) for value in values)


def _length(values: Components) -> int:
    return sum(len(neutral_text(value)) for value in values)


def _combinations(ring: Ring, entries: Sequence[Components]) -> list[Components]:
    """A basis of the entries with functions that is often short, whatever the basis of masters."""
    forms = list(dict.fromkeys(_primitive(e) for e in entries if any(map(has_function, e))))
    vectors, one = as_vectors(forms, _varying(ring)), RationalFunction.number(ring, 1)
    end = 1 + max((max(vector) for vector in vectors), default=0)
    rows = Echelon({**vector, end + k: one} for k, vector in enumerate(vectors)).basis()
    sums = (
        [(forms[k - end], c) for k, c in row.items() if k >= end]
        for p, row in rows.items()
        if p < end
    )
    return [
        _primitive(tuple(dot(ring, [(w[v], c) for w, c in pairs]) for v in ring.axes))
        for pairs in sums
    ]


def _letters(matrices: Sequence[Matrix], factorizer: Factorizer) -> list[OneForm]:
    """The letters of the logarithmic entries, and of the sums in which the functions cancel."""
    ring = matrices[0].ring
    entries = [(i, j, has_function(value)) for a in matrices for i, j, value in a.entries()]
    cells = {(i, j) for i, j, _ in entries} - {(i, j) for i, j, held in entries if held}

    def form(parts: Iterable[Matrix]) -> DlogForm | None:
        with suppress(SplitLetterError):
            plain = [embedded_matrix(part, without_functions(ring)) for part in parts]
            return logarithmic_form(plain, factorizer)
        return None

    def form_in(chosen: set[tuple[int, int]]) -> DlogForm | None:
        return form(a.where(lambda i, j, _: (i, j) in chosen) for a in matrices)

    found = [form_in(cells) or form_in({cell for cell in cells if form_in({cell})})]
    for total in _combinations(ring, _entries(matrices)[1]):
        if not any(map(has_function, total)):
            found.append(form(Matrix.diagonal(ring, [value]) for value in total))
    return [one_forms.from_data(ring, w.data()) for f in found if f for w in f.alphabet]
