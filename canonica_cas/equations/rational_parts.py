"""A system with square roots in its entries, as a rational one.

Write ``f_i = sum_S r_S h_(i,S)``, where ``r_S`` runs over products of the radicals. The ``h`` obey
a rational system, which is the sum of the given one and its conjugates. Only a connected part of it
is needed. If each entry is ``r_S / r_U`` times a rational function, as in published systems, that
part has one ``h`` for each master.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.radicals import (
    Radicals,
    embedded,
    matrix_parts,
    radical_product,
    radicand_of,
)
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.equations.system import System


class RationalParts(NamedTuple):
    """``f = embedding h`` solves the given system whenever ``h`` solves ``system``.

    ``masters[k]`` is the number of the ``f`` to which ``h_k`` contributes.
    """

    system: System
    embedding: Matrix
    masters: tuple[int, ...]


def rational_parts(given: System) -> RationalParts:
    """A system without radicals is its own."""
    ring, base = given.ring, given.ring.base
    if not ring.radicals:
        return RationalParts(given, Matrix.identity(ring, given.size), tuple(range(given.size)))
    parts = [matrix_parts(a) for a in given.matrices]
    links: list[set[tuple[int, Radicals]]] = [set() for _ in range(given.size)]
    for step, matrix in (item for some in parts for item in some.items()):
        for i, j, _ in matrix.entries():
            links[i].add((j, step))
            links[j].add((i, step))
    reached: set[tuple[int, Radicals]] = set()
    for start in range(given.size):
        waiting = [] if any(i == start for i, _ in reached) else [(start, Radicals())]
        while waiting:
            if (node := waiting.pop()) not in reached:
                reached.add(node)
                waiting += ((j, node[1] ^ step) for j, step in links[node[0]])
    nodes = sorted(reached, key=lambda node: (node[0], len(node[1]), sorted(node[1])))
    numbers = {node: k for k, node in enumerate(nodes)}

    def row(v: int, i: int, own: Radicals) -> dict[int, RationalFunction]:
        found = {
            numbers[j, own ^ step]: value * radicand_of(ring, step - own)
            for step, matrix in parts[v].items()
            for j, value in matrix.rows[i].items()
        }
        square, k = radicand_of(ring, own), numbers[i, own]
        diagonal = found.pop(k, 0) - square.derivative(v) / (square * 2)
        return found | {k: diagonal} if diagonal else found

    matrices = (Matrix(base, [row(v, *node) for node in nodes], len(nodes)) for v in ring.axes)
    substitutions = {name: embedded(value, base) for name, value in given.substitutions.items()}
    entries = ((i, k, radical_product(ring, own)) for k, (i, own) in enumerate(nodes))
    return RationalParts(
        replace(
            given, ring=base, matrices=tuple(matrices), substitutions=substitutions, masters=()
        ),
        Matrix.from_entries(ring, (given.size, len(nodes)), entries),
        tuple(i for i, _ in nodes),
    )
