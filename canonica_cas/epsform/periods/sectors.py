"""One more sector on top of a rational basis: its chain, if it has one, and its middle masters.

The slice of the first variable gives them up to factors in the later variables. Each later slice
has the same sections, and matching those fixes the factors.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from canonica_cas.algebra.content import without_content
from canonica_cas.algebra.functions import as_vectors
from canonica_cas.algebra.linear import inverse, kernel
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.modular import at_random_point
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.epsform.periods.basis import (
    Basis,
    Chain,
    base_point,
    beyond_the_method,
    covector_derivative,
)
from canonica_cas.epsform.periods.covectors import DualBundle
from canonica_cas.epsform.periods.geometry import operator_texts
from canonica_cas.equations.one_forms import Radicand
from canonica_cas.equations.system import System

_LONGEST_CHAIN = 3
_NEITHER = "its block is neither logarithmic nor that of one elliptic curve or K3 surface"
_COUPLING = "its coupling to the subsectors holds an integral that no rational function removes"


def block_basis(system: System, masters: Sequence[int], seed: int) -> Basis:
    """The basis of one diagonal block, as if it had no subsectors."""
    matrices = system.restricted(masters).matrices
    one = Matrix.identity(system.ring, len(masters))
    return _with_sections(Basis(tuple(masters), one, matrices, (Radicand(),) * one.height), 0, seed)


def with_sector(lower: Basis, block: Basis, system: System, seed: int) -> Basis:
    """``lower``, which has all the subsectors, followed by the basis of one more sector.

    Its ``block_basis`` is the start, since the equation is short there however it was given.
    """
    if not lower.size:
        return block
    if lower.chains and block.chains:
        raise beyond_the_method("both it and one of its subsectors need periods")
    size, back = lower.size + block.size, inverse(block.transformation)
    shape, old, own = (size, size), range(lower.size), range(lower.size, size)

    def joined(below: Matrix, top: Matrix) -> Matrix:
        return below.placed(shape, old, old) + top.placed(shape, own, own)

    couplings = (back @ a.submatrix(block.masters, lower.masters) for a in system.matrices)
    matrices = (
        joined(below, top) + (b @ lower.transformation).placed(shape, own, old)
        for below, top, b in zip(lower.matrices, block.matrices, couplings, strict=True)
    )
    t, masters = joined(lower.transformation, block.transformation), lower.masters + block.masters
    basis = Basis(masters, t, tuple(matrices), lower.radicands + block.radicands, lower.chains)
    return _with_sections(basis, lower.size, seed)


def block_operator(block: Basis) -> list[str]:
    """The Picard-Fuchs operator in the first variable, if the block has a chain."""
    for chain in block.chains:
        last = block.period_matrices(chain)[0].to_lists()[-1]
        return operator_texts([*(-c for c in last), RationalFunction.number(block.ring, 1)])
    return []


def _with_sections(basis: Basis, first: int, seed: int) -> Basis:
    """With sections in place of the last masters, from the position ``first`` on."""
    own = list(range(first, basis.size))
    basis = _without_derivatives(_on_first_slice(basis, own), own)
    for v in basis.ring.axes[1:]:
        basis = _matched(
            basis if first else _primitive(basis, v - 1), own, base_point(basis.matrices, seed), v
        )
        basis = _without_derivatives(basis, own)
    return basis


def _primitive(block: Basis, v: int) -> Basis:
    """Without the factors in later symbols that the shifts leave in the middle masters.

    On the next slice they would be apparent singularities of high degree.
    """
    if not (middle := block.middle):
        return block
    rows = inverse(block.transformation).submatrix(middle, range(block.size))
    scaled = without_content(rows.transpose(), v).transpose()
    return _with_covectors(block, middle, (scaled @ block.transformation).rows)


def _unit(ring: Ring, positions: Iterable[int]) -> list[Row]:
    return [{i: RationalFunction.number(ring, 1)} for i in positions]


def _with_rows(matrix: Matrix, positions: Iterable[int], rows: Iterable[Row]) -> Matrix:
    new = dict(zip(positions, rows, strict=True))
    return Matrix(matrix.ring, [new.get(i, r) for i, r in enumerate(matrix.rows)], matrix.width)


def _with_covectors(basis: Basis, positions: Iterable[int], rows: Iterable[Row]) -> Basis:
    back = _with_rows(Matrix.identity(basis.ring, basis.size), positions, rows)
    return basis.changed(inverse(back), back)


def _rank(basis: Basis, rows: Sequence[Row], own: Sequence[int]) -> int:
    """The rank modulo the subsectors."""
    block = Matrix(basis.ring, rows, basis.size).submatrix(range(len(rows)), own)
    return at_random_point(basis.ring, 0, lambda at: at.matrix(block).rank()) if rows else 0


def _independent(
    basis: Basis, known: Sequence[Row], found: Iterable[tuple[Radicand, Row]], own: Sequence[int]
) -> tuple[list[Radicand], list[Row]]:
    """The first rows that are independent of the known ones and of the subsectors."""
    radicands, rows = [], list(known)
    for radicand, row in found:
        if _rank(basis, [*rows, row], own) > len(rows):
            radicands.append(radicand)
            rows.append(row)
    return radicands, rows[len(known) :]


def _on_first_slice(basis: Basis, own: list[int]) -> Basis:
    a = basis.matrices[0]
    block = DualBundle(a.submatrix(own, own), 0)
    line, whole = block.highest(), DualBundle(a, 0) if own[0] else block
    bounded = (whole.bounded(root) for root in block.roots() if block.bounded(root)[1])
    sections = [(radicand, row) for radicand, rows in bounded for row in rows.rows]
    chain: list[Row] = []
    if line:
        if block.sections(line).height > 1:
            raise block.failure(_NEITHER)
        if not (first := whole.sections(line)):
            raise beyond_the_method(_COUPLING)
        chain = _chain(basis, first, [row for _, row in sections], own)
    radicands, middle = _independent(basis, chain, sections, own)
    if len(chain) + len(middle) < len(own):
        alone = sum(block.bounded(root)[1].height for root in block.roots()) == len(own)
        raise block.failure(_COUPLING if alone and not line else _NEITHER)
    chains = [Chain(tuple(own[: len(chain)]), 0)] if chain else []
    return replace(
        _with_covectors(basis, own, [*chain, *middle]),
        radicands=(*basis.radicands[: own[0]], *[Radicand()] * len(chain), *radicands),
        chains=(*basis.chains, *chains),
    )


def _chain(basis: Basis, first: Matrix, sections: Sequence[Row], own: list[int]) -> list[Row]:
    """``h, h'/eps, ...`` up to the first derivative that is no combination of sections."""
    chain = [first.rows[0]]
    while len(chain) < _LONGEST_CHAIN:
        last = Matrix(basis.ring, chain[-1:], basis.size)
        before = _rank(basis, [*chain, *sections], own)
        chain += covector_derivative(last, basis.matrices[0], 0).rows
        if before == len(own) - 1 < _rank(basis, [*chain, *sections], own):
            return chain if _rank(basis, chain, own) == len(chain) else []
    return []


def _without_derivatives(basis: Basis, own: Sequence[int]) -> Basis:
    """Shift the sector's middle masters until their derivatives hold of each chain only ``h``."""
    ring, middle = basis.ring, [i for i in basis.middle if i in own]
    one = Matrix.identity(ring, basis.size)
    over_eps = RationalFunction.symbol(ring, ring.eps).inverse()
    for chain in basis.chains:
        for k in range(len(chain.positions) - 1, 0, -1):
            if column := basis.matrices[0].submatrix(middle, [chain.positions[k]]):
                shift = (column * over_eps).placed(one.shape, middle, [chain.positions[k - 1]])
                basis = basis.changed(one + shift, one - shift)
    return basis


def _matched(basis: Basis, own: list[int], point: BasePoint, v: int) -> Basis:
    """The basis that is right in the variable ``v``, given one that is in those before it."""
    ring, on = basis.ring, point.slice(v)
    a, middle = on.matrix(basis.matrices[v]), [i for i in basis.middle if i in own]
    block = DualBundle(a.submatrix(own, own), v)
    chain = [i for i in own if i not in middle]
    scale = block.content(_unit(ring, [0])[0]).inverse() if chain else None
    rows = [{i: scale} for i in chain if scale]
    if not middle:
        return _with_covectors(basis, chain, rows)

    def earlier(radicand: Radicand) -> Radicand:
        return Radicand(f for f in radicand if f.variables[0] < v)

    whole, found = DualBundle(a, v) if own[0] else block, []
    lasts = [c.positions[-1] for c in basis.chains]
    # If the curve does not move with this variable, no multiple of h may cancel every pole.
    free, at = [i for c in basis.chains for i in c.positions[:-1]], point.fixing([v])
    for root in (root for root in block.roots() if chain or block.bounded(root)[1]):
        places, sections = whole.bounded_but_for(root, free, at)
        for row in _without(sections, lasts, v).rows:
            # Roots in the earlier variables alone do not show on this slice, and must not mix.
            for old in dict.fromkeys(basis.radicands[i] for i in middle if i in row):
                seen = {p for f in old for p in on.over(f).den if p.degrees[v]}
                kept = (j for j in basis.middle if earlier(basis.radicands[j]) == old)
                found.append((old | (places ^ seen), {j: row[j] for j in kept if j in row}))
    radicands, covectors = _independent(basis, rows, found, own)
    if len(covectors) < len(middle):
        name = ring.variables[v]
        raise beyond_the_method(f"its dependence on {name} needs the periods of another curve")
    basis = _with_covectors(basis, own, [*rows, *covectors])
    return replace(basis, radicands=(*basis.radicands[: middle[0]], *radicands))


def _without(rows: Matrix, columns: Sequence[int], variable: int) -> Matrix:
    """The combinations of the rows, with weights free of a variable, that vanish in the columns."""
    if not rows or not columns:
        return rows
    vectors = as_vectors(rows.submatrix(range(rows.height), columns).to_lists(), [variable])
    width = 1 + max((max(vector) for vector in vectors if vector), default=0)
    equations = Matrix(rows.ring, vectors, width).transpose().rows
    weights = list(kernel(rows.ring, filter(None, equations), rows.height).values())
    return Matrix(rows.ring, weights, rows.height) @ rows
