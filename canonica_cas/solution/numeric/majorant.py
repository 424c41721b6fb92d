"""How far a polynomial is from a solution of ``q s Y' = P Y`` for ``|s| <= 1``, given its residual.

A series in ``s`` has the norm ``sum_n |c_n|``. With a weight ``w`` for each power of eps, an
entry of ``B = P/q`` has the norm ``sum_k w^k |B_k|``, and these form a positive matrix ``M``. An
error through the order ``k`` is measured by ``max_(l <= k) w^l |E_l|``, master by master.

The error obeys ``s E' = B E - R/q``, where ``R`` is the residual. At an ordinary point,
Gronwall's inequality gives ``|E| <= exp(M) (|E(0)| + |R/q|)``. At a regular singular point, let
``G`` bound ``(n - B_0)^-1`` for all ``n`` beyond the given terms, with ``B_0`` the residue at
``eps = 0``. The recurrence then gives ``|E| <= |E_given| + G ((M - |B_0|) |E| + |R/q|)``.

Both bounds keep the triangular structure, so large entries between sectors cost few digits.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from flint import acb_mat, acb_poly, arb, arb_mat, ctx

from canonica_cas.solution.numeric.equation import Block, Equation
from canonica_cas.solution.numeric.precision import PrecisionError, magnitude

BOUND_BITS = 64
_LIGHTEST = 3
_LONGEST_RECIPROCAL = 512
_MOST_GROWTH_BITS = 24


class StepTooLongError(ArithmeticError):
    """The bound would be too weak on this disc."""


class Majorant(NamedTuple):
    """``|E_k| <= of_own |E_given,k| + of_lower |E_given,k-1| + of_source |R_k/q|``.

    The weight is ``2^-weight``. The first norm is of the order ``k`` alone: its error grows only as
    at ``eps = 0``, which matters over many steps. ``reciprocals`` bound ``1/q`` by master, and
    ``growth`` is the bits that the bound may cost.
    """

    weight: int
    reciprocals: list[arb]
    of_own: arb_mat
    of_lower: arb_mat
    of_source: arb_mat
    growth: int


class _Norms:
    """Bounds for ``P/q = P r / (1 - u)``, with ``r`` the first terms of ``1/q`` at ``eps = 0``."""

    def __init__(self, local: Equation) -> None:
        self.size = local.size
        self._orders = [arb_mat(self.size, self.size) for _ in range(local.length)]
        self._reciprocals = [arb(0)] * self.size
        self._defects: list[dict[int, arb]] = [{}] * self.size
        for block in local.blocks:
            r = _reciprocal(block.denominator[0])
            defect = {k: _norm(q * r - int(k == 0)) for k, q in block.denominator.items()}
            for i in block.masters:
                self._reciprocals[i], self._defects[i] = _norm(r), defect
            for (i, j, k), p in block.numerators.items():
                self._orders[k][i, j] = _norm(p * r)
        if (unweighted := self.at(arb(0))) is None:
            raise StepTooLongError
        self.leading = unweighted[0]

    def at(self, w: arb) -> tuple[arb_mat, list[arb]] | None:
        """``M`` and the norms of ``1/q``, or None if ``q`` may vanish for ``|eps| <= w``."""
        defects = [sum((x * w**k for k, x in u.items()), arb(0)) for u in self._defects]
        if not all(u < 0.25 for u in defects):
            return None
        m = self._orders[-1]
        for lower in self._orders[-2::-1]:
            m = m * w + lower
        rows = [[x / (1 - u) for x in row] for row, u in zip(m.tolist(), defects, strict=True)]
        return arb_mat(rows), [r / (1 - u) for r, u in zip(self._reciprocals, defects, strict=True)]

    def weighted(self) -> Iterator[tuple[int, arb_mat, list[arb]]]:
        """Ever lighter weights, from the first at which the higher orders add little growth."""
        allowed = 2 * _cycles(self.leading) + 4
        for weight in count(_LIGHTEST):
            if (found := self.at(arb(2) ** -weight)) and _cycles(found[0]) < allowed:
                yield weight, *found
            elif weight > ctx.prec * 16:
                raise PrecisionError


def at_ordinary_point(local: Equation) -> Majorant:
    most = max(_MOST_GROWTH_BITS, ctx.prec // 8)
    with ctx.workprec(BOUND_BITS):
        norms = _Norms(local)
        weight, m, reciprocals = next(norms.weighted())
        if _cycles(m) < most**2 and (growth := _growth(amplified := m.exp())) <= most:
            return Majorant(weight, reciprocals, norms.leading.exp(), amplified, amplified, growth)
    raise StepTooLongError


def at_singular_point(local: Equation, given: int) -> Majorant:
    """For ``given`` terms, which must reach beyond every integer exponent at ``eps = 0``."""
    residue = acb_mat(local.size, local.size)
    for block in local.blocks:
        _add_residue(block, residue)
    resolvent, one = _resolvent_bound(residue, given), _identity(local.size)
    with ctx.workprec(BOUND_BITS):
        candidates = _Norms(local).weighted()
        weights = [next(candidates) for _ in range(2 * _LIGHTEST + 1)][::_LIGHTEST]
    for weight, m, reciprocals in weights:
        feedback = _absolute(resolvent * (m - _absolute(residue, lower=True)))
        if _contracts(feedback * 2):
            amplified = _absolute((one - feedback).inv())
            source = amplified * resolvent
            return Majorant(weight, reciprocals, amplified, amplified, source, _growth(source))
    raise StepTooLongError


def _add_residue(block: Block, residue: acb_mat) -> None:
    for (i, j, k), p in block.numerators.items():
        if k == 0:
            residue[i, j] = p[0] / block.denominator[0][0]


def _resolvent_bound(residue: acb_mat, first: int) -> arb_mat:
    """Entry by entry, a bound on ``(n - residue)^-1`` for all ``n >= first``."""
    one, size = _identity(residue.nrows()), _absolute(residue)
    found = []
    try:
        for n in count(first):
            if _contracts(size * 2 / n):  # Neumann's series decreases with n from here on
                found.append(_absolute((one * n - size).inv()))
                break
            found.append(_absolute((acb_mat(one) * n - residue).inv()))
    except ZeroDivisionError:
        raise PrecisionError from None
    largest = map(max, zip(*(matrix.entries() for matrix in found), strict=True))
    return arb_mat(one.nrows(), one.nrows(), list(largest))


def _contracts(m: arb_mat) -> bool:
    """Whether ``m x < x`` for a positive ``x``, so that the powers of a positive ``m`` vanish."""
    size = m.nrows()
    try:
        x = (_identity(size) - m).solve(arb_mat(size, 1, [1] * size))
    except ZeroDivisionError:
        return False
    return all(entry > 0 for entry in x.entries())


def _reciprocal(q: acb_poly) -> acb_poly:
    """Enough terms of ``1/q`` that ``|q r - 1|`` is small, by Newton's iteration."""
    if q[0].contains(0):
        raise PrecisionError
    r, terms = acb_poly([1 / q[0]]), 1
    while not _norm(defect := q * r - 1) < 1 / 16:
        if (terms := terms + min(terms, 4)) > _LONGEST_RECIPROCAL:
            raise StepTooLongError
        r = (r - r * defect).truncate(terms)
    return r


def _norm(p: acb_poly) -> arb:
    return sum(map(abs, p.coeffs()), arb(0)).upper()


def _absolute(m: arb_mat | acb_mat, lower: bool = False) -> arb_mat:
    bounds = [x.abs_lower() if lower else x.abs_upper() for x in m.entries()]
    return arb_mat(m.nrows(), m.ncols(), bounds)


def _identity(size: int) -> arb_mat:
    return arb_mat(size, size, 1)


def _cycles(m: arb_mat) -> arb:
    """An estimate of the square of the spectral radius."""
    square = m * m
    return max(square[i, i].mid() for i in range(m.nrows()))


def _growth(m: arb_mat) -> int:
    if not all(x.is_finite() for x in m.entries()):
        raise StepTooLongError
    return max(0, *(magnitude(m[i, i]) for i in range(m.nrows())))
