"""Odd letters ``(p + q r)/(p - q r)`` whose ``dlog`` span given odd forms.

The residues suggest short divisors, and each divisor is a linear problem for ``p`` and ``q``. On a
curve of genus 1 or more only a multiple of a divisor may have a function, or none; what the letters
do not span stays a differential. The letters are independent, since their ``dlog`` are.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.polynomial import content
from canonica_cas.algebra.printing import printed_sign
from canonica_cas.algebra.radicals import (
    Radicals,
    branch_factors,
    embedded,
    radicand_of,
    rational_root,
    square_equation,
)
from canonica_cas.algebra.rational import (
    RationalFunction,
    leading_at_infinity,
    varying_factors,
)
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.epsform.fields import require_whole
from canonica_cas.epsform.roots.divisors import Zero, vanishing_on
from canonica_cas.epsform.roots.residues import Pole, odd_poles, short_divisors
from canonica_cas.equations.odd_forms import relations
from canonica_cas.equations.one_forms import Differential, OddForm, OddLetter, OneForm, product_of

# An elliptic curve over Q has torsion up to 12 (Mazur); with further symbols each multiple is dear.
_HIGHEST_MULTIPLE = 12
_HIGHEST_MULTIPLE_WITH_SYMBOLS = 4
_MOST_ZEROS = 48
# A divisor with a higher order at some pole is taken for a sum of letters with unequal residues.
_HIGHEST_ORDER = 4


def in_letters(
    forms: Sequence[OddForm], root: RationalFunction, factorizer: Factorizer
) -> list[dict[OneForm, RationalFunction]]:
    """Each ``root w`` as a combination of letters and differentials of the ring of ``root``.

    ``root^2`` is a constant times the forms' radicand. Raises SplitLetterError if the letters need
    the square root of an integer that the field lacks.
    """
    search = _Search(forms, root, factorizer)
    letters = search.letters()
    weights = relations([*map(search.rational_form, letters), *forms])
    scales = [RationalFunction.number(forms[0].ring, 1)] * len(letters)
    scales += (_scale(form) for form in forms)

    def one_form(k: int) -> OneForm:
        if k < len(letters):
            return letters[k]
        values = forms[k - len(letters)].values
        return Differential(tuple(embedded(w / scales[k], root.ring) * root for w in values))

    return [{one_form(k): c * scales[k] for k, c in row.items()} for row in weights[len(letters) :]]


def _scale(form: OddForm) -> RationalFunction:
    return RationalFunction.number(form.ring, content(form.values[form.variable].num))


class _Search:
    def __init__(
        self, forms: Sequence[OddForm], root: RationalFunction, factorizer: Factorizer
    ) -> None:
        self.forms, self.root, self.factorizer = forms, root, factorizer
        self.ring, self.variable = forms[0].ring, forms[0].variable
        self.radicand = embedded(root * root, self.ring)
        constant = self.radicand / product_of(self.ring, forms[0].radicand)
        poles, varying = odd_poles(forms)
        require_whole(varying, factorizer)
        residues = {pole: rational_root(pole.square * constant) for pole in poles}
        for pole in (pole for pole, residue in residues.items() if residue is None):
            require_whole(square_equation(pole.square * constant), factorizer)
        self.residues = {pole: residue for pole, residue in residues.items() if residue}
        # Division by a place follows the order of the symbols, so its variable must be the first.
        ring, x = self.ring, self.ring.variables[self.variable]
        turned = Ring.of(
            sorted(ring.variables, key=x.__ne__), ring.regulator, ring.parameters, ring.field
        )
        self.there, self.back = Substitution(ring, turned), Substitution(turned, ring)

    def letters(self) -> list[OddLetter]:
        found, failed = [], []
        for divisor in short_divisors(list(self.residues), list(self.residues.values())):
            if max(map(abs, divisor)) > _HIGHEST_ORDER and (parts := self._by_place(divisor)):
                found += parts
            elif letter := self._letter(divisor):
                found.append(letter)
            else:
                failed.append(divisor)
        for first, second in combinations(failed, 2):
            sums = ([m + sign * n for m, n in zip(first, second, strict=True)] for sign in (1, -1))
            found += filter(None, map(self._letter, sums))
        return self._over_the_alphabet(found)

    def _by_place(self, divisor: Sequence[int]) -> list[OddLetter]:
        """A letter for each pole, if all have one: better than their product in high powers."""
        poles = [k for k, pole in enumerate(self.residues) if self._is_on_the_curve(pole)]
        units = [[int(j == k) for j in range(len(divisor))] for k in poles if divisor[k]]
        letters = self._over_the_alphabet(list(filter(None, map(self._letter, units))))
        return letters if len(letters) == len(units) else []

    def rational_form(self, letter: OddLetter) -> OddForm:
        """``dlog`` of the letter, without the root."""
        over = self.root.inverse()
        values = tuple(embedded(value * over, self.ring) for value in letter.components)
        return OddForm(values, self.forms[0].radicand)

    def _letter(self, divisor: Sequence[int]) -> OddLetter | None:
        zeros, radicand = list(self._zeros(divisor)), self.there(self.radicand)
        most = _HIGHEST_MULTIPLE if len(self.ring.names) == 2 else _HIGHEST_MULTIPLE_WITH_SYMBOLS
        count = sum(zero.order * (zero.place.degree if zero.place else 1) for zero in zeros)
        for multiple in range(1, min(most, _MOST_ZEROS // count) + 1) if zeros else ():
            multiplied = [zero._replace(order=zero.order * multiple) for zero in zeros]
            if (found := vanishing_on(radicand, multiplied)) is not None:
                p, q = (embedded(self.back(part), self.root.ring) for part in found)
                # Times the root, the letter only changes its sign.
                odd = q * self.root
                w = min(OddLetter.of(p, odd), OddLetter.of(odd * self.root, p * self.root))
                return OddLetter(w.even, w.odd * printed_sign(w.odd))
        return None

    def _zeros(self, divisor: Sequence[int]) -> Iterator[Zero]:
        for (pole, residue), order in zip(self.residues.items(), divisor, strict=True):
            if order and self._is_on_the_curve(pole):
                w = self.there(self.forms[pole.first].values[self.variable])
                signed = self.there(residue) * (1 if order > 0 else -1)
                if pole.factor is None:
                    yield Zero(None, -signed / leading_at_infinity(w, 0), abs(order))
                else:
                    place = place_at(*self.there.over(pole.factor).den, 0)
                    yield Zero(place, signed * place.invert(place.coefficient(w)), abs(order))

    def _is_on_the_curve(self, pole: Pole) -> bool:
        if pole.factor is None:
            return pole.variable == self.variable
        return self.variable in pole.factor.variables

    def _over_the_alphabet(self, letters: Sequence[OddLetter]) -> list[OddLetter]:
        """Those whose norm ``p^2 - q^2 R`` has no factor but the poles of the forms."""
        ring = self.ring
        norms = [embedded(w.even**2 - w.odd**2, ring) for w in letters]
        batch = [norm.num for norm in norms if not any(map(norm.depends_on, ring.roots))]
        for poly, factors in zip(batch, self.factorizer.factorize(ring, batch), strict=True):
            ring.learn(poly, factors)
        poles = {f for form in self.forms for value in form.values for f in value.den}
        poles.update(
            *(
                branch_factors(radicand_of(self.root.ring, Radicals({k})))
                for k in self.root.ring.radicands
            )
        )
        return [
            w for w, n in zip(letters, norms, strict=True) if poles >= varying_factors(n).keys()
        ]
