"""One call of a step: its SymPy arguments as the package's own objects, and its result in SymPy."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import sympy

from canonica_cas.algebra import sympy_bridge
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import is_invertible
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.api.pipeline import Run
from canonica_cas.epsform.ansatz.given import ansatz_functions
from canonica_cas.epsform.ansatz.method import AnsatzMethod
from canonica_cas.epsform.fields import wider_ring
from canonica_cas.equations.boundaries import read_boundaries
from canonica_cas.equations.dlog_form import SplitLetterError
from canonica_cas.equations.integrability import require_integrable
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.runtime.options import Options
from canonica_cas.steps._stages import OffDiagonalRow, PartialResult

T = TypeVar("T")
Form: TypeAlias = list[Any]
Pair: TypeAlias = tuple[Any, Form]

_REMEMBERED_ENTRIES = 1 << 13
_OTHER_REGULATORS = ("ep", "epsilon", "d")


class Call:
    """The ring, the user's symbols and the options of one call.

    Without ``invariants`` every symbol but the regulator is one. ``arguments`` are all the other
    SymPy objects of the call, in any nesting of lists.
    """

    def __init__(self, invariants: Any, arguments: list[Any], options: Mapping[str, Any]) -> None:
        self.options = Options(method="ansatz", **options)
        named = self.options.regulator
        leaves = _leaves([*arguments, invariants, named])
        expressions = set().union(*map(_generators, leaves))
        self.symbols = sympy_bridge.symbols_in(expressions)
        regulator = "eps" if named is None else str(named)
        others = [name for name in self.symbols if name != regulator]
        variables = others if invariants is None else _names(invariants, regulator)
        parameters = [name for name in others if name not in variables]
        suspects = [name for name in parameters if name in _OTHER_REGULATORS]
        if suspects and named is None and regulator not in self.symbols:
            raise InputError(f"eps does not occur, but {suspects[0]} does; pass regulator=")
        self.ring = Ring.of(variables, regulator, parameters, sympy_bridge.field_of(expressions))

    def run(self, body: Callable[[AnsatzMethod, Run], T]) -> T:
        """``body`` with the engines open. It starts again in a wider ring if a letter splits."""
        with Run(self.options) as run:
            while True:
                try:
                    return body(AnsatzMethod(self.options, run.engines), run)
                except SplitLetterError as split:
                    self.ring = wider_ring(split.letter, run.engines.factorizer)

    def matrix(self, given: Any, name: str) -> Matrix:
        matrix = _matrix(given, name)
        entries = ((i, j, _converted(self.ring, e)) for (i, j), e in matrix.todok().items())
        return Matrix.from_entries(self.ring, matrix.shape, entries)

    def matrices(self, given: Any, name: str = "a") -> tuple[Matrix, ...]:
        """Square matrices of one size."""
        if not isinstance(given, list | tuple) or not given:
            raise InputError(f"{name} must be a list of matrices, one per invariant")
        matrices = tuple(self.matrix(part, name) for part in given)
        size = matrices[0].height
        if not size or any(a.shape != (size, size) for a in matrices):
            raise InputError(f"the matrices of {name} must be square, not empty and of one size")
        return matrices

    def form(self, given: Any) -> tuple[Matrix, ...]:
        """The matrices of a step that is passed no invariants, where one matrix is a form too."""
        return self.matrices([given] if _is_matrix(given) else given)

    def system(self, given: Any, name: str = "a") -> System:
        matrices = self.matrices(given, name)
        if len(matrices) != len(self.ring.variables):
            has = f"{len(matrices)} for {', '.join(self.ring.variables)}"
            raise InputError(f"{name} must have one matrix per invariant, but it has {has}")
        return System(self.ring, matrices)

    def integrable(self, given: Any, name: str = "a") -> System:
        system = self.system(given, name)
        require_integrable(system, self.options.seed)
        return system

    def transformation(self, given: Any, name: str, size: int, owner: str) -> Matrix:
        """An invertible matrix for ``size`` masters. ``owner`` says whose, for the message."""
        t = self.matrix(given, name)
        if t.shape != (size, size):
            raise InputError(f"{name} is {t.height} x {t.width}, but {owner}")
        if not is_invertible(t):
            raise InputError(f"{name} is singular")
        return t

    def row(self, a: Form, sector_boundaries: Any, previous_d: Any) -> OffDiagonalRow:
        system = self.integrable(a)
        return OffDiagonalRow(system, read_boundaries(sector_boundaries), self.known_d(previous_d))

    def known_d(self, given: Any) -> Matrix | None:
        return None if _is_empty(given) else self.matrix(given, "the previous D")

    def previous(self, trafo_previous: Any, a_previous: Any) -> PartialResult:
        """A previous result; both parts are empty or None before the first sector."""
        if _is_empty(trafo_previous) != _is_empty(a_previous):
            raise InputError("trafo_previous and a_previous must be given together")
        if _is_empty(a_previous):
            nothing = Matrix.zero(self.ring, 0, 0)
            return PartialResult(nothing, (nothing,) * len(self.ring.axes))
        a = self.system(a_previous, "a_previous")
        owner = f"a_previous has {a.size} rows"
        t = self.transformation(trafo_previous, "trafo_previous", a.size, owner)
        return PartialResult(t, a.matrices)

    def functions(self, given: Any) -> list[RationalFunction] | None:
        if given is None:
            return None
        if not isinstance(given, list | tuple):
            raise InputError("user_provided_ansatz must be a list of rational functions")
        return ansatz_functions(self.ring, given, self.options.limits)

    def out(self, value: RationalFunction | Matrix, factored: bool = True) -> Any:
        """In SymPy, with the user's symbols."""
        if isinstance(value, RationalFunction):
            return sympy_bridge.to_sympy(value, self.symbols)
        result = sympy.zeros(*value.shape)
        for i, j, entry in value.entries():
            result[i, j] = self._factored(entry) if factored else self.out(entry)
        return result

    def pair(self, t: Matrix, matrices: Iterable[Matrix]) -> Pair:
        return self.out(t), [self.out(a) for a in matrices]

    def _factored(self, value: RationalFunction) -> Any:
        number, factors = value.num.factor()
        parts = (self.out(RationalFunction(self.ring, f)) ** int(k) for f, k in factors)
        rest = RationalFunction(self.ring, self.ring.constant(number), value.den)
        return sympy.Mul(self.out(rest), *parts)


def _is_empty(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return all(map(_is_empty, given))
    return given is None or 0 in getattr(given, "shape", ())


def _is_matrix(given: Any) -> bool:
    """Whether it is a SymPy matrix or a list of rows, and no list of those."""
    for _ in range(2):
        if not isinstance(given, list | tuple) or not given:
            break
        if getattr(given := given[0], "is_Matrix", False):
            return False
    return not isinstance(given, list | tuple)


def _matrix(given: Any, name: str) -> Any:
    if getattr(given, "is_Matrix", False):
        return given
    rows: Sequence[Any] = given if isinstance(given, list | tuple) else [None]
    if not all(isinstance(row, list | tuple) and len(row) == len(rows[0]) for row in rows):
        raise InputError(f"{name}: expected a SymPy matrix, or a list of rows of one length")
    try:
        return sympy.Matrix([[sympy.sympify(entry, strict=True) for entry in row] for row in rows])
    except sympy.SympifyError as error:
        raise InputError(f"{name}: {error.expr!r} is not a SymPy expression") from None


def _leaves(items: Any) -> Iterable[Any]:
    if isinstance(items, list | tuple):
        for item in items:
            yield from _leaves(item)
    elif getattr(items, "is_Matrix", False):
        yield from items.todok().values()
    elif isinstance(items, sympy.Basic):
        yield items


# A script hands the same large equation to one step after another, and SymPy is slow to walk it.
_converted = lru_cache(maxsize=_REMEMBERED_ENTRIES, typed=True)(sympy_bridge.from_sympy)


@lru_cache(maxsize=_REMEMBERED_ENTRIES, typed=True)
def _generators(expression: Any) -> frozenset[Any]:
    """The symbols and the roots of numbers in an expression."""
    atoms = expression.atoms(sympy.Symbol, sympy.Pow, type(sympy.I))
    return frozenset(atom for atom in atoms if not atom.is_Pow or atom.base.is_Rational)


def _names(invariants: Any, regulator: str) -> list[str]:
    items = invariants if isinstance(invariants, list | tuple) else [invariants]
    names = [str(item) for item in items if isinstance(item, str | sympy.Symbol)]
    if not names or len(set(names) - {regulator}) != len(items):
        raise InputError(f"the invariants must be distinct symbols, without {regulator}: {items}")
    return names
