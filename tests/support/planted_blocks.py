"""Single dense blocks with free parameters or algebraic numbers, hidden by a transformation."""

import random
from itertools import product

from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.ring import Ring
from support.common import rational
from support.planted import form_of, hidden, random_transformation

# The letters, what is added to one entry of each residue, the parameters, and the field.
KINDS = {
    "rational": (["x", "x - 1", "x + 2"], "0", "", ()),
    "m in a letter": (["x", "x - 1", "x + m"], "0", "m", ()),
    "m in a quadratic letter": (["x", "x - 1", "x^2 + m"], "0", "m", ()),
    "m in the residues": (["x", "x - 1", "x + 2"], "m", "m", ()),
    "m in both": (["x", "x - 1", "x + m"], "m", "m", ()),
    "two parameters": (["x", "x - n", "x + m"], "0", "mn", ()),
    "Q(I)": (["x", "x - I", "x + I"], "I", "", (-1,)),
    "Q(Sqrt[3])": (["x", "x - 1", "x + Sqrt[3]"], "Sqrt[3]", "", (3,)),
    "m over Q(I, Sqrt[2])": (["x", "x - I", "x + Sqrt[2]*m"], "I", "m", (-1, 2)),
}


def planted_block(kind, size, seed=0, shears=None):
    """``(system, its canonical form)``; the exponents are irrational multiples of eps."""
    letters, extra, parameters, radicands = KINDS[kind]
    chance, ring = random.Random(seed), Ring.of(["x"], "eps", parameters, NumberField(radicands))

    def residue():
        table = [[chance.randint(-2, 2) for _ in range(size)] for _ in range(size)]
        entry = chance.randrange(size), chance.randrange(size), rational(ring, extra)
        return Matrix.from_lists(ring, table) + Matrix.from_entries(ring, (size, size), [entry])

    form = form_of(ring, size, [(rational(ring, letter), residue()) for letter in letters])
    return hidden(form.matrices, random_transformation(seed, form, shears=shears)), form


def elliptic_block(half, seed=0):
    """A block of size ``2 half``: Legendre's equation, times a canonical one."""
    form = planted_block("rational", half, seed, shears=0)[1]
    ring, size = form.ring, 2 * half
    texts = [["-1/(2*x)", "1/(2*x*(1 - x))"], ["-1/(2*x)", "1/(2*x)"]]
    legendre = [[rational(ring, text) for text in row] for row in texts]
    spans = range(half), range(half, size)
    terms = [form.matrices[0].placed((size, size), span, span) for span in spans]
    terms += (
        (Matrix.identity(ring, half) * legendre[i][j]).placed((size, size), spans[i], spans[j])
        for i, j in product(range(2), repeat=2)
    )
    poles = form.map(lambda m: m.placed((size, size), spans[0], spans[0]), (size, size))
    return hidden([matrix_sum(terms)], random_transformation(seed, poles, shears=2 * size))
