"""``dY/dt = a(t, eps) Y`` along the real axis, for any rational ``a`` that is finite at eps = 0.

The path goes round the poles in steps, or across those of a canonical form. On the disc of each
step, a Taylor polynomial nearly solves the equation, and a majorant turns its residual into a bound
on the error, so that every ball contains the true value. Mezzarobba (arXiv:1607.01967) describes
this kind of continuation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from flint import acb, arb, ctx

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution, replacing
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
from canonica_cas.solution.numeric.orders import Orders, identity, product, quotient
from canonica_cas.solution.numeric.paths import REACH, Pole, distance, rounded, waypoints
from canonica_cas.solution.numeric.precision import PrecisionError, magnitude

_MOST_HALVINGS = 10
_GRID_BITS = 7


def transport(a: Matrix, poles: Sequence[Pole], order: int) -> Orders:
    """``U(1)`` through ``eps^order``, where ``U(0) = 1``; ``poles`` are all but those at 0 and 1.

    An end may have a simple pole whose residue ``R`` vanishes with eps. Then ``U ~ t^R`` at 0,
    and ``U ~ (1 - t)^R U(1)`` at 1.
    """
    ends = [n for n in (0, 1) if a.ring.linear_factor(0, n) in a.denominator()]
    poles, equation = [*poles, *(Pole(acb(n)) for n in ends)], Equation.of(a, order + 1)
    start, total = arb(0), identity(a.height, order)
    if 0 in ends:
        start = first_step(poles, 0)
        total = _from_end(a, equation, start)
    end = 1 - first_step(poles, 1) if 1 in ends else arb(1)
    crossed = (p for p in poles if p.side and p.factor and _is_canonical_at(a, p.factor))
    for pole in sorted(crossed, key=lambda p: p.position.real.mid()):
        others = [acb(start), acb(end), *(p.position for p in poles if p is not pole)]
        before, after, behind, ahead = _across(a, equation, pole, distance(pole.position, others))
        total = product(ahead, quotient(behind, continued(equation, poles, start, before, total)))
        start = after
    total = continued(equation, poles, start, end, total)
    if 1 in ends:
        back = reflected(a)
        return quotient(_from_end(back, Equation.of(back, order + 1), 1 - end), total)
    return total


def reflection(ring: Ring) -> Substitution:
    """``t -> 1 - t``."""
    return replacing(ring, {0: 1 - RationalFunction.symbol(ring, 0)})


def reflected(a: Matrix) -> Matrix:
    """The equation in ``1 - t``."""
    return -reflection(a.ring).matrix(a)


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
        local = equation.on_disc(acb(0), acb(step), equation.ring.linear_factor(0))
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


def _is_canonical_at(a: Matrix, factor: Factor) -> bool:
    """Whether there is a simple pole whose residue vanishes with eps, and none moves with eps."""
    denominator = a.denominator()
    return (
        denominator.get(factor) == 1
        and not any(f.variables and f.has_regulator for f in denominator)
        and not any(factor in x.denominator() for x in matrix_laurent(a, a.ring.eps, 1).values())
    )


def _from_end(a: Matrix, equation: Equation, goal: arb) -> Orders:
    """The solution that starts as ``t^R``."""
    if not _is_canonical_at(a, t := a.ring.linear_factor(0)):
        raise ValueError("the residue at an end does not vanish with eps")
    given = _powers_of_residue(a, equation.on_disc(acb(0), acb(1), t), t)
    return from_singularity(equation, given, goal)


def _across(
    a: Matrix, equation: Equation, pole: Pole, clearance: arb
) -> tuple[arb, arb, Orders, Orders]:
    """Dyadic points before and after a canonical pole, and one solution at both.

    The side only decides a phase, so the disc is real. A detour would take several complex ones.
    """
    centre = pole.position.real
    for halvings in range(_MOST_HALVINGS):
        grid = arb((1, magnitude(clearance) - _GRID_BITS - halvings))
        radius = rounded(clearance * REACH / 2**halvings, grid)
        local = equation.on_disc(acb(centre), acb(radius), pole.factor)
        with suppress(StepTooLongError):
            majorant = at_singular_point(local, 1)
            disc = Disc(local, majorant, _powers_of_residue(a, local, pole.factor))
            before, after = (rounded(centre + (radius - grid) * sign, grid) for sign in (-1, 1))
            with ctx.workprec(2 * ctx.prec):
                left, right = (centre - before) / radius, (after - centre) / radius
                if not (0 < left < 1 and 0 < right < 1):
                    raise PrecisionError
                behind = disc.at(-left, acb(left.log(), arb.pi() * pole.side))
                return before, after, behind, disc.at(right, acb(right.log()))
    raise _too_steep()


def _powers_of_residue(a: Matrix, local: Equation, factor: Factor | None) -> Expansion:
    """``s^R = sum_p R^p log(s)^p / p!``, for the residue ``R`` at the centre of a disc."""
    residue: Orders = [[{} for _ in range(local.size)] for _ in range(local.length)]
    powers = [identity(local.size, local.length - 1)]
    with ctx.workprec(2 * ctx.prec):
        for block in local.blocks:
            for (i, j, k), p in block.numerators.items():
                if k and factor in a[i, j].den:
                    residue[k][i][j] = p[0] / block.denominator[0][0]
        while len(powers) < local.length:
            powers.append(product(residue, powers[-1]))
    return [[term] for term in powers]


def _times(orders: Orders, factor: arb) -> Orders:
    return [[{j: x * factor for j, x in row.items()} for row in matrix] for matrix in orders]


def _too_steep() -> UndecidedError:
    cause = "the solutions may vary too fast to be followed: keep farther from the singularities"
    return UndecidedError(Reason("precision", cause))
