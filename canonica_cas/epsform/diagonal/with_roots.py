"""A diagonal block whose exponents are half-integers, so that ``T`` needs square roots.

Lines through a base point give the radicands, or a proof that square roots do not suffice. ``T`` is
then found one variable after another, with the later ones as symbols. Each step fixes it up to a
matrix in the later variables that mixes only masters of equal radicand.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import gcd
from typing import TypeAlias

from canonica_cas.algebra.content import without_content
from canonica_cas.algebra.linear import gauge_transform, inverse
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.algebra.substitution import Restriction, Substitution, replacing
from canonica_cas.epsform.factorize.intertwiners import factor_regulator
from canonica_cas.epsform.simplify.basis import small_basis
from canonica_cas.equations.dlog_form import DlogForm, SplitLetterError
from canonica_cas.equations.odd_forms import form_on_lines, twists
from canonica_cas.equations.one_forms import Radicand
from canonica_cas.equations.system import Gauge, System
from canonica_cas.errors import ImpossibleError, UnluckyError
from canonica_cas.local.obstacles import Line, ObstacleError, TooFewSections
from canonica_cas.local.twists import twisted_basis

TwistedBasis: TypeAlias = Callable[[Matrix, int], tuple[Matrix, list[Radicand]]]
"""``U`` and the radicands, for the matrix of one variable."""


def radicands_on_lines(block: System, point: BasePoint) -> list[list[Radicand]]:
    """For each variable, the factors of each master's radicand that depend on it.

    Raises ObstacleError, or SplitLetterError if the proof holds only for letters that stay whole.
    """
    found = []
    for v, a in enumerate(block.matrices):
        line = Line(point, v, block.singular_factors())
        try:
            radicands = twisted_basis(point.line(v).matrix(a), v)[1]
        except ObstacleError as error:
            error.line = line
            raise _unless_letters_split(error) from None
        found.append([Radicand(line.origins[f] for f in radicand) for radicand in radicands])
    return found


def _unless_letters_split(error: ObstacleError) -> Exception:
    """Over a larger field, a radicand could hold one factor of a letter and not its conjugate."""
    if not isinstance(error.obstacle, TooFewSections):
        return error
    outcome: SplitLetterError | ImpossibleError = ImpossibleError(error.reason)
    for letter in sorted({error.line.origins[place.factor] for place in error.obstacle.mixed}):
        # The number of conjugate factors divides the degree in each variable.
        if (most := gcd(*(letter.degrees[v] for v in letter.variables))) > 1:
            outcome = SplitLetterError(letter, outcome if most == 2 else None)
    return error if isinstance(outcome, ImpossibleError) else outcome


def reduce_on_slices(block: System, point: BasePoint, basis: TwistedBasis | None = None) -> Gauge:
    """``T`` for the masters divided by their roots, and their logarithmic form.

    A ``basis`` stands in for ``twisted_basis``. It finds its own radicands, and proves nothing.
    """
    known = [] if basis else radicands_on_lines(block, point)
    try:
        t, radicands = _simplest_first(block, known, point, basis)
        gauge = Gauge(t, _form_after(block, t, radicands, point))
    except (ObstacleError, ZeroDivisionError):
        raise UnluckyError from None
    if factored := factor_regulator(gauge.form, dense=True):
        simple = small_basis(factored[1])
        gauge = Gauge(t @ (factored[0] @ simple.transformation), simple.form)
    return gauge


def _simplest_first(
    block: System, known: Sequence[Sequence[Radicand]], point: BasePoint, basis: TwistedBasis | None
) -> tuple[Matrix, list[Radicand]]:
    """``T`` and the radicands, taking the variables with the fewest singular points first.

    The first step has the most symbols, and its expressions grow with every place.
    """
    ring = block.ring
    points = [sum(f.degrees[v] for f in a.denominator()) for v, a in enumerate(block.matrices)]
    order = sorted(ring.axes, key=points.__getitem__)
    there = replacing(ring, {v: RationalFunction.symbol(ring, k) for k, v in enumerate(order)})
    back = replacing(ring, {k: RationalFunction.symbol(ring, v) for k, v in enumerate(order)})

    def renamed(radicands: Sequence[Radicand], rename: Substitution) -> list[Radicand]:
        return [Radicand(g for f in radicand for g in rename.over(f).den) for radicand in radicands]

    def among_known(a: Matrix, k: int) -> tuple[Matrix, list[Radicand]]:
        whole = renamed(known[order[k]], there)
        return twisted_basis(a, k, {Radicand(f for f in r if min(f.variables) == k) for r in whole})

    block = System(ring, tuple(there.matrix(block.matrices[v]) for v in order))
    point = BasePoint(ring, tuple(point.values[v] for v in order))
    t, radicands = Matrix.identity(ring, block.size), [Radicand()] * block.size
    for k in ring.axes:
        t, radicands = _next_variable(block, t, radicands, basis or among_known, point, k)
    return back.matrix(t), renamed(radicands, back)


def _next_variable(
    block: System,
    t: Matrix,
    radicands: Sequence[Radicand],
    basis: TwistedBasis,
    point: BasePoint,
    v: int,
) -> tuple[Matrix, list[Radicand]]:
    """Extend ``T`` and the radicands, which are right for the variables before ``v``, to ``v``."""
    ring, on = block.ring, point.slice(v)
    a = gauge_transform(on.matrix(block.matrices[v]), on.matrix(t), v)
    a -= twists(ring, radicands).component(v, on)
    steps, grown = [], list(radicands)
    for radicand in dict.fromkeys(radicands):
        group = [i for i, other in enumerate(radicands) if other == radicand]
        u, more = basis(a.submatrix(group, group), v)
        steps.append(u.placed(t.shape, group, group))
        for i, factors in zip(group, more, strict=True):
            grown[i] = radicand | factors
    return without_content(t @ matrix_sum(steps), v), grown


def _form_after(
    block: System, t: Matrix, radicands: Sequence[Radicand], point: BasePoint
) -> DlogForm:
    ring, back, twist = block.ring, inverse(t), twists(block.ring, radicands)
    everything = range(block.size)

    def part(v: int, on: Restriction, rows: Sequence[int], columns: Sequence[int]) -> Matrix:
        left, right = back.submatrix(rows, everything), t.submatrix(everything, columns)
        return gauge_transform(on.matrix(block.matrices[v]), on.matrix(right), v, on.matrix(left))

    lines = [
        part(v, point.line(v), everything, everything) - twist.component(v, point.line(v))
        for v in ring.axes
    ]
    form = form_on_lines(
        lines,
        block.singular_factors(),
        point,
        (radicands, radicands),
        lambda i, j, v, at: part(v, at, [i], [j])[0, 0],
    )
    return form + twist
