"""Matrices and forms in ``x`` and ``eps`` from short texts, for tests that read as examples."""

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.ring import Ring
from canonica_cas.equations.dlog_form import DlogForm
from support.common import rational

RING = Ring.of(["x"])
X = 0


def matrix(text, ring=RING):
    """Rows are separated by semicolons, and entries by commas."""
    rows = [[rational(ring, entry) for entry in row.split(",")] for row in text.split(";")]
    return Matrix.from_lists(ring, rows)


def factor(text, ring=RING):
    [irreducible] = rational(ring, text).inverse().den
    return irreducible


def place(text):
    return place_at(factor(text), X)


def form(residues, ring=RING):
    """``eps sum_l A_l dlog L_l``, from the text of each ``A_l`` by that of its letter."""
    terms = [(factor(letter, ring), matrix(text, ring)) for letter, text in residues.items()]
    return DlogForm.of(ring, terms[0][1].shape, terms)
