"""A boundary value, as its leading terms at the start ``t = 0`` of a line, in balls."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

from flint import acb, arb, fmpq, fmpz

from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.errors import InputError
from canonica_cas.runtime.limits import Limits
from canonica_cas.solution.general.ball_series import ONE, ZERO, BallSeries
from canonica_cas.solution.general.frobenius import integer_gap
from canonica_cas.solution.grammar import Grammar
from canonica_cas.solution.iterated.laurent import EXACT, laurent, valuation
from canonica_cas.solution.numeric.constants import NAMED
from canonica_cas.solution.points import Side, real_sign


class Leading(NamedTuple):
    """``t^exponent sum_p factors[p] log(t)^p``, and higher integer powers that are not known."""

    exponent: RationalFunction
    factors: list[BallSeries]


Behaviour: TypeAlias = list[Leading]
"""A sum with one term for each region."""
Value: TypeAlias = RationalFunction | Behaviour
"""A rational function of the system's symbols stays exact, since it may become an exponent."""


def leading_term(value: RationalFunction) -> tuple[int, RationalFunction]:
    """The lowest power of ``t`` in a function on a line, and its coefficient."""
    power = valuation(value, 0) if value else 0
    return power, laurent(value, 0, power + 1).get(power, value)


class Behaviours(Grammar[Value]):
    """Reads values on the line ``along``, with ``length`` orders of each function in eps.

    ``names`` are the symbols that a value may hold, in the ring that ``along`` starts from.
    """

    def __init__(
        self, names: Mapping[str, RationalFunction], along: Substitution, side: Side, length: int
    ) -> None:
        self.ring, self.along, self.side = next(iter(names.values())).ring, along, side
        self.zero, self.length = RationalFunction.number(along.target, 0), length
        constants = {name: self._number(acb(value())) for name, value in NAMED.items()}
        unit = self._root(self.integer(-1))
        super().__init__({**constants, "pi": constants["Pi"], "I": unit, **names})

    def behaviour(self, value: Value) -> Behaviour:
        if not isinstance(value, RationalFunction):
            return value
        power, lead = leading_term(self.along(value))
        end = self.length + (valuation(lead, lead.ring.eps) if lead else 0)
        return [Leading(self.zero + power, [BallSeries.of(lead, end)])]

    def integer(self, n: fmpz | int) -> Value:
        return RationalFunction.number(self.ring, fmpq(n))

    def add(self, a: Value, b: Value) -> Value:
        if isinstance(a, RationalFunction) and isinstance(b, RationalFunction):
            return a + b
        return _sum([*self.behaviour(a), *self.behaviour(b)])

    def multiply(self, a: Value, b: Value) -> Value:
        if isinstance(a, RationalFunction) and isinstance(b, RationalFunction):
            return a * b
        return self.product(a, b)

    def product(self, a: Value, b: Value) -> Behaviour:
        return _sum(
            Leading(x.exponent + y.exponent, [*[ZERO] * p, *(c * d for d in y.factors)])
            for x in self.behaviour(a)
            for y in self.behaviour(b)
            for p, c in enumerate(x.factors)
        )

    def inverse(self, x: Value) -> Value:
        if isinstance(x, RationalFunction):
            return x.inverse()
        exponent, factor = self._monomial(x, "a divisor")
        return [Leading(-exponent, [factor.inverse(self.length)])]

    def power(self, base: Value, exponent: Value) -> Value:
        n = exponent.as_number() if isinstance(exponent, RationalFunction) else None
        if n is not None and abs(n) > Limits().exponent:
            raise InputError(f"an exponent may be at most {Limits().exponent}")
        if n is not None and n.q == 1:
            repeated = base if n >= 0 else self.inverse(base)
            return reduce(self.multiply, [repeated] * abs(int(n)), self.integer(1))
        power, logarithm = self._logarithm(base)
        rate = self._limit(exponent, "an exponent")
        factor = self._limit(self.function("Exp", [Leading(self.zero, [logarithm * rate])]), "Exp")
        if not power:
            return [Leading(power, [factor])]
        if not isinstance(exponent, RationalFunction) or self._varies(exponent):
            raise InputError("the exponent of a base that vanishes must be rational in eps alone")
        return [Leading(power * self.along(exponent), [factor])]

    def function(self, name: str, x: Value, y: Value | None = None) -> Value:
        if name == "Sqrt":
            return self._root(x)
        if name == "Log":
            power, logarithm = self._logarithm(x)
            slope = [BallSeries.of(power, self.length)] if power else []
            return [Leading(self.zero, [logarithm, *slope])]
        argument = self._limit(x, f"the argument of {name}")
        if name == "O":
            return self._order(argument)
        if argument.valuation < 0 or argument.precision < 1:
            raise InputError(f"the argument of {name} must be finite at eps = 0")
        if name == "Gamma":
            found = self._gamma(argument)
        elif y is None:
            found = argument.composed(lambda z: z.exp() if name == "Exp" else z.zeta(), self.length)
        else:
            z = self._limit(y, "the argument of PolyLog")
            if z.terms.keys() - {0}:
                raise InputError("PolyLog needs a number as its second argument")
            found = argument.composed(lambda s: s.polylog(s, z.terms.get(0, 0)), self.length)
        if not all(c.is_finite() for c in found.terms.values()):
            raise InputError(f"{name} is infinite here")
        return [Leading(self.zero, [found])]

    def _varies(self, x: RationalFunction) -> bool:
        return any(map(x.depends_on, self.ring.axes))

    def _number(self, number: acb) -> Behaviour:
        return [Leading(self.zero, [BallSeries({0: number})])]

    def _root(self, x: Value) -> Value:
        n = x.as_number() if isinstance(x, RationalFunction) else None
        if n and (root := self.ring.square_root(int(n.p * n.q))):
            return RationalFunction(self.ring, root / n.q)
        return x if n == 0 else self.power(x, self.inverse(self.integer(2)))

    def _order(self, power: BallSeries) -> Behaviour:
        if not 0 < power.valuation < EXACT // 2:
            raise InputError("O[eps]^n needs a series in the regulator, and no number for it")
        return [Leading(self.zero, [BallSeries({}, power.valuation)])]

    def _monomial(self, x: Value, role: str) -> tuple[RationalFunction, BallSeries]:
        [(exponent, [factor, *logarithms]), *others] = self.behaviour(x)
        if logarithms or others:
            raise InputError(f"{role} must behave like a single power at the start")
        return exponent, factor

    def _limit(self, x: Value, role: str) -> BallSeries:
        exponent, factor = self._monomial(x, role)
        if (power := integer_gap(exponent, self.zero)) is None or power < 0:
            raise InputError(f"{role} must be regular at the start")
        return ZERO if power else factor

    def _logarithm(self, x: Value) -> tuple[RationalFunction, BallSeries]:
        """``(n, c)`` with ``log(x) = n log(t) + c + ...``. On the cut, the side decides."""
        exponent, factor = self._monomial(x, role := "the base of a power or a logarithm")
        if factor.valuation or not factor.terms or factor.terms[0].contains(0):
            raise InputError(f"{role} must be finite and not 0 at eps = 0")
        logarithm, lead = factor.composed(lambda z: z.log(), self.length), factor.terms[0]
        if lead.imag.is_zero() and lead.real < 0 and self._side(x) < 0:
            logarithm += BallSeries({0: acb(0, -2 * arb.pi())})
        return exponent, logarithm

    def _side(self, x: Value) -> int:
        """The sign of the ``i0`` of a negative value. A constant has its principal logarithm."""
        if not isinstance(x, RationalFunction):
            raise InputError("the negative base of a power must be rational: split the power")
        if not self._varies(x):
            return 1
        gradients = ((sign, self.along(x.derivative(v))) for v, sign in self.side.items())
        sign, gradient = next((pair for pair in gradients if pair[1]), (0, self.zero))
        at_zero = laurent(leading_term(gradient)[1], gradient.ring.eps, 1).get(0, self.zero)
        if not (sign := sign * (real_sign(at_zero) or 0)):
            raise InputError(f"{text(x)} is negative at the start: choose a side, +i0 or -i0")
        return sign

    def _gamma(self, x: BallSeries) -> BallSeries:
        """Beyond its poles, and back by ``Gamma(x) = Gamma(x + 1)/x``."""
        divisor, start = ONE, x.terms.get(0, acb(0))
        if abs(start) > Limits().exponent:
            raise InputError(f"the argument of Gamma may be at most {Limits().exponent}")
        is_integer = start.is_exact() and start.contains_integer()
        for _ in range(1 - int(start.real.unique_fmpz() or 0) if is_integer else 0):
            divisor, x = divisor * x, x + ONE
        return x.composed(lambda z: z.gamma(), self.length) * divisor.inverse(self.length)


def _sum(terms: Iterable[Leading]) -> Behaviour:
    """In each region, only the lowest power stays."""
    found: Behaviour = []
    for term in terms:
        gaps = [integer_gap(term.exponent, other.exponent) for other in found]
        k, gap = next(((k, gap) for k, gap in enumerate(gaps) if gap is not None), (len(found), -1))
        if gap == 0:
            pairs = zip_longest(found[k].factors, term.factors, fillvalue=ZERO)
            found[k] = Leading(term.exponent, [a + b for a, b in pairs])
        elif gap < 0:
            found[k : k + 1] = [term]
    return found
