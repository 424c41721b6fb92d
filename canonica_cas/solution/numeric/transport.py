"""``dY/dt = a(t, eps) Y`` along the real axis, for any rational ``a`` that is finite at eps = 0.

The path goes round the poles in steps. On the disc of each step, a Taylor polynomial nearly solves
the equation, and a majorant turns its residual into a bound on the error, so that every ball
contains the true value. Mezzarobba (arXiv:1607.01967) describes this kind of continuation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from flint import acb, arb

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.substitution import replacing, restriction
from canonica_cas.errors import Reason, UndecidedError
from canonica_cas.solution.iterated.laurent import matrix_laurent
from canonica_cas.solution.numeric.discs import Disc, Expansion
from canonica_cas.solution.numeric.equation import Equation
from canonica_cas.solution.numeric.majorant import (
    Majorant,
    StepTooLongError,
    at_ordinary_point,
    at_singular_point,
)
from canonica_cas.solution.numeric.orders import Orders, balls, identity, product, quotient
from canonica_cas.solution.numeric.paths import REACH, Pole, distance, waypoints
from canonica_cas.solution.numeric.precision import magnitude

_MOST_HALVINGS = 10


def transport(a: Matrix, poles: Sequence[Pole], order: int) -> Orders:
    """``U(1)`` through ``eps^order``, where ``U(0) = 1``; ``poles`` are all but those at 0 and 1.

    An end may have a simple pole whose residue ``R`` vanishes with eps. Then ``U ~ t^R`` at 0,
    and ``U ~ (1 - t)^R U(1)`` at 1.
    """
    t = RationalFunction.symbol(a.ring, 0)
    ends = [n for n in (0, 1) if next(iter((t - n).inverse().den)) in a.denominator()]
    poles, equation = [*poles, *(Pole(acb(n)) for n in ends)], Equation.of(a, order + 1)
    start, end, total = arb(0), arb(1), identity(a.height, order)
    if 0 in ends:
        start = first_step(poles, 0)
        total = from_singularity(equation, _powers_of_residue(a, order), start)
    if 1 not in ends:
        return continued(equation, poles, start, end, total)
    back, step = reflected(a), first_step(poles, 1)
    last = from_singularity(Equation.of(back, order + 1), _powers_of_residue(back, order), step)
    return quotient(last, continued(equation, poles, start, 1 - step, total))


def reflected(a: Matrix) -> Matrix:
    """The equation in ``1 - t``."""
    return -replacing(a.ring, {0: -RationalFunction.symbol(a.ring, 0) + 1}).matrix(a)


def continued(
    equation: Equation, poles: Sequence[Pole], start: arb, end: arb, values: Orders
) -> Orders:
    """The columns ``values``, from one dyadic point of the real axis to a later one."""
    # The matrix of a step is sparse and often real, and its disc serves on both sides of the
    # centre. A few columns are cheaper still, if they are expanded themselves.
    by_matrix = len({j for matrix in values for row in matrix for j in row}) * 4 >= equation.size
    one = identity(equation.size, equation.length - 1)
    for here, there in pairwise([acb(start), *waypoints(poles, start, end, by_matrix)]):
        for local, majorant in _discs(equation, here, there, by_matrix):
            disc = Disc(local, majorant, [[one if by_matrix else values]])
            values = product(disc.at(1), quotient(disc.at(-1), values)) if by_matrix else disc.at(1)
    return values


def first_step(poles: Sequence[Pole], end: int) -> arb:
    """A power of two, by which the disc around a singular end, 0 or 1, may reach."""
    others = [pole.position for pole in poles if not (pole.position - end).is_zero()]
    return arb(2) ** (magnitude(distance(acb(end), [*others, acb(1 - end)]) * REACH) - 1)


def from_singularity(equation: Equation, given: Expansion, goal: arb) -> Orders:
    """The solutions that start as ``given`` at a simple pole at ``t = 0``, at its ``first_step``.

    The terms must reach beyond every integer that is an exponent at ``eps = 0``.
    """
    for halvings in range(0, 4 * _MOST_HALVINGS, 2):
        step = goal / 2**halvings
        local = equation.on_disc(acb(0), acb(step))
        try:
            majorant = at_singular_point(local, len(given[0]))
        except StepTooLongError:
            continue
        in_s = [[_times(term, step**n) for n, term in enumerate(terms)] for terms in given]
        values = Disc(local, majorant, in_s).at(1, acb(step.log()))
        return continued(equation, [Pole(acb(0))], step, goal, values)
    raise _too_steep()


def _discs(
    equation: Equation, here: acb, there: acb, is_centred: bool, halvings: int = 0
) -> Iterator[tuple[Equation, Majorant]]:
    """The step as one disc, or as several if the solutions may grow too fast for one."""
    middle = (here + there) / 2
    centre = middle if is_centred else here
    local = equation.on_disc(centre, there - centre)
    try:
        majorant = at_ordinary_point(local)
    except StepTooLongError:
        if halvings == _MOST_HALVINGS:
            raise _too_steep() from None
        for half in pairwise([here, middle, there]):
            yield from _discs(equation, *half, is_centred, halvings + 1)
    else:
        yield local, majorant


def _powers_of_residue(a: Matrix, order: int) -> Expansion:
    """``t^R = sum_p R^p log(t)^p / p!``."""
    ring = a.ring
    residue = restriction(ring, {0: 0}).matrix(a * RationalFunction.symbol(ring, 0))
    series, powers = matrix_laurent(residue, ring.eps, order + 1), [identity(a.height, order)]
    if 0 in series:
        raise ValueError("the residue at an end does not vanish with eps")
    orders = [balls(series.get(k, Matrix.zero(ring, *a.shape))) for k in range(order + 1)]
    while len(powers) <= order:
        powers.append(product(orders, powers[-1]))
    return [[term] for term in powers]


def _times(orders: Orders, factor: arb) -> Orders:
    return [[{j: x * factor for j, x in row.items()} for row in matrix] for matrix in orders]


def _too_steep() -> UndecidedError:
    cause = "the solutions may vary too fast to be followed: keep farther from the singularities"
    return UndecidedError(Reason("precision", cause))
