"""The normalization of each master: small residues, and no stray factor in ``T``.

Rescaling master ``j`` by ``c_j`` multiplies entry ``(i, j)`` of the residues by ``c_j / c_i``. The
powers of each prime in the ``c_j`` are chosen by descent. What then remains free is a function of
eps for each connected part of the system.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce

from flint import fmpq

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.modular import at_random_point
from canonica_cas.algebra.polynomial import (
    Polynomial,
    content,
    leading_coefficient,
    rational_content,
)
from canonica_cas.algebra.rational import RationalFunction, least_multiple, monomial_coefficients
from canonica_cas.algebra.ring import Ring
from canonica_cas.epsform.factorize.intertwiners import intertwiners
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.system import Gauge
from canonica_cas.runtime.workers import Workers

_SMOOTH_BITS = 16
# Links times primes.
_WORTH_A_WORKER = 100_000


class _Graph:
    """The masters, linked where a residue has an entry off the diagonal."""

    def __init__(self, form: DlogForm) -> None:
        self.size = form.shape[0]
        self.links: dict[tuple[int, int], list[RationalFunction]] = {}
        for residue in form.residues.values():
            for i, j, value in residue.entries():
                if i != j:
                    self.links.setdefault((i, j), []).append(value)
        self.neighbours: list[list[tuple[int, int]]] = [[] for _ in range(self.size)]
        for i, j in sorted(self.links):
            self.neighbours[i].append((i, j))
            self.neighbours[j].append((i, j))
        self.degrees = [
            Counter(1 if j == master else -1 for _, j in links)
            for master, links in enumerate(self.neighbours)
        ]

    def forest(self) -> list[list[tuple[int, tuple[int, int] | None]]]:
        """Each component, as its masters with the link by which each is first reached."""
        seen: set[int] = set()
        trees = []
        for root in range(self.size):
            if root not in seen:
                seen.add(root)
                tree: list[tuple[int, tuple[int, int] | None]] = [(root, None)]
                for master, _ in tree:
                    for link in self.neighbours[master]:
                        if (other := sum(link) - master) not in seen:
                            seen.add(other)
                            tree.append((other, link))
                trees.append(tree)
        return trees


def normalized(gauge: Gauge, workers: Workers | None = None) -> Gauge:
    """With each master rescaled, for small residues and no stray factor in ``T``."""
    return without_common_factors(gauge.then(constant_normalization(gauge.form, workers)))


def constant_normalization(form: DlogForm, workers: Workers | None = None) -> Matrix:
    """A constant diagonal matrix after which the residues have few and small prime factors."""
    ring, graph = form.ring, _Graph(form)
    scales = [RationalFunction.number(ring, 1)] * graph.size
    # A spanning forest of ones forgets whatever scales the earlier choices have left.
    for master, link in (step for tree in graph.forest() for step in tree):
        if link is not None:
            (i, j), value = link, graph.links[link][0]
            scales[master] = scales[j] * value if master == i else scales[i] / value
    inverses = [scale.inverse() for scale in scales]
    sizes = {
        (i, j): rational_content(c for v in values for c in (v * ratio).num.coeffs())
        for (i, j), values in graph.links.items()
        for ratio in [scales[j] * inverses[i]]
    }
    orders: dict[int, dict[tuple[int, int], int]] = {}
    for link, size in sizes.items():
        for sign, part in (1, size.p), (-1, size.q):
            for prime, power in part.factor_smooth(_SMOOTH_BITS):
                orders.setdefault(int(prime), {})[link] = sign * power
    workers = workers or Workers()
    worthwhile = len(graph.links) * len(orders) >= _WORTH_A_WORKER and workers.inherit_calls
    balanced = workers.map(_balance, [(graph, order) for order in orders.values()], worthwhile)
    for base, powers in zip(orders, balanced, strict=True):
        for master, power in powers.items():
            scales[master] *= fmpq(base) ** power
    return Matrix.diagonal(ring, scales)


def _balance(graph: _Graph, order: dict[tuple[int, int], int]) -> dict[int, int]:
    """Powers ``d`` that make the ``order_ij + d_j - d_i`` small, and above all not negative."""
    powers: dict[int, int] = defaultdict(int)
    # Most links never see a given prime, so only the others are looked at one by one.
    exponents: dict[int, dict[tuple[int, int], int]] = defaultdict(dict)
    for link, exponent in order.items():
        exponents[link[0]][link] = exponents[link[1]][link] = exponent

    # For each master that has been looked at, its links by their direction and exponent.
    counts: dict[int, Counter[tuple[int, int]]] = {}

    def best_step(master: int) -> int:
        if master not in counts:
            seen = Counter((1 if j == master else -1, e) for (_, j), e in exponents[master].items())
            for sign, degree in graph.degrees[master].items():
                seen[sign, 0] += degree - sum(n for (s, _), n in seen.items() if s == sign)
            counts[master] = seen
        return _best_step(counts[master])

    waiting = dict.fromkeys(sorted(exponents))
    while waiting:
        master, _ = waiting.popitem()
        if step := best_step(master):
            powers[master] += step
            for i, j in graph.neighbours[master]:
                old = exponents[i].get((i, j), 0)
                new = exponents[i][i, j] = exponents[j][i, j] = old + (
                    step if j == master else -step
                )
                for end, sign in (i, -1), (j, 1):
                    if end in counts:
                        counts[end][sign, old] -= 1
                        counts[end][sign, new] += 1
                waiting[i + j - master] = None
    return powers


def _best_step(links: Counter[tuple[int, int]]) -> int:
    """The change of one master's power, given its number of links by direction and exponent.

    An exponent ``e`` costs ``e^2 + e`` if it is positive, and ``2 e^2 - e`` otherwise.
    """

    def rise(step: int) -> int:
        """The cost after ``step + 1``, less that after ``step``."""
        total = 0
        for (sign, e), n in links.items():
            if n:
                lower = e + step if sign > 0 else e - step - 1
                total += sign * n * (2 * lower + 2 if lower >= 0 else 4 * lower + 1)
        return total

    step = 0
    while rise(step) < 0:
        step += 1
    while step <= 0 < rise(step - 1):
        step -= 1
    return step


def without_common_factors(gauge: Gauge) -> Gauge:
    """Divide the columns of each independent part of ``T`` by what most of their entries share."""
    t, ring = gauge.transformation, gauge.form.ring
    columns = t.transpose().rows
    scales = [RationalFunction.number(ring, 1)] * t.width
    for tree in _Graph(gauge.form).forest():
        masters = sorted(master for master, _ in tree)
        scale = _common_factor(ring, [columns[j][i] for j in masters for i in sorted(columns[j])])
        inverse = scale.inverse()
        for j in masters:
            scales[j] = inverse
    return Gauge(t @ Matrix.diagonal(ring, scales), gauge.form)


def _common_factor(ring: Ring, entries: Sequence[RationalFunction]) -> RationalFunction:
    """The function of eps and the parameters whose powers are the medians of the entries'."""
    shared = reduce(Polynomial.gcd, sorted((entry.num for entry in entries), key=len))
    candidates = {*least_multiple(e.den for e in entries), *ring.invert(shared)[1]}
    sample = entries[:: 1 + len(entries) // 64]
    orders = {f: sorted(e.valuation(f) for e in sample) for f in candidates if not f.variables}
    powers = {f: found[(len(sample) - 1) // 2] for f, found in orders.items()}
    common = RationalFunction.product(ring, powers)
    first = entries[0] / common
    if ring.relations:
        # Over a number field the leading coefficient may hold roots, which no content removes.
        lead = first.num
        for symbol in range(len(ring.names)):
            lead = leading_coefficient(lead, symbol)
        unit = RationalFunction(ring, lead / content(lead))
        common, first = common * unit, first / unit
    return common * content(first.num)


def simplest_transformation(gauge: Gauge) -> Gauge:
    """A short ``T`` that leads to the same form, and does not depend on the base point.

    The solutions of ``a T - dT = eps T dA`` are a vector space over the functions of eps. Its
    echelon basis is unique, and the shortest elements are added up until the sum is invertible.
    """
    basis = intertwiners(gauge.form, gauge.form)
    if len(basis) == 1:
        return without_common_factors(gauge)
    t, ring = gauge.transformation, gauge.form.ring
    clear = [
        RationalFunction.product(ring, t.submatrix([i], range(t.width)).denominator())
        for i in range(t.height)
    ]
    polynomial = Matrix.diagonal(ring, clear) @ t
    expansions = [dict(_terms(polynomial @ g)) for g in basis.values()]
    at = {key: k for k, key in enumerate(sorted({key for terms in expansions for key in terms}))}
    one = RationalFunction.number(ring, 1)
    vectors = (
        {at[key]: c for key, c in terms.items()} | {len(at) + k: one}
        for k, terms in enumerate(expansions)
    )
    candidates = []
    for vector in Echelon(vectors).basis().values():
        g = _combination(vector, len(at), list(basis.values()))
        part = t @ g
        candidates.append(part * _common_factor(ring, [v for _, _, v in part.entries()]).inverse())
    chosen, reached = Matrix.zero(ring, *t.shape), 0
    for candidate in sorted(candidates, key=Matrix.term_count):
        for multiple in 1, 2:
            if (new := _rank(trial := chosen + candidate * multiple)) > reached:
                chosen, reached = trial, new
                break
    return Gauge(chosen, gauge.form) if reached == t.height else without_common_factors(gauge)


def _rank(matrix: Matrix) -> int:
    return at_random_point(matrix.ring, 0, lambda at: at.matrix(matrix).rank())


def _combination(vector: Row, start: int, matrices: Sequence[Matrix]) -> Matrix:
    terms = [matrices[k - start] * weight for k, weight in vector.items() if k >= start]
    return reduce(Matrix.__add__, terms)


def _terms(matrix: Matrix) -> Iterable[tuple[tuple[int, ...], RationalFunction]]:
    """The coefficients of a matrix of polynomials in the variables; the diagonal sorts first."""
    for i, j, value in matrix.entries():
        for key, coefficient in monomial_coefficients(value).items():
            yield (abs(i - j), i, j, *key), coefficient
