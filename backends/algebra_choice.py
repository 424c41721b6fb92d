"""The choice between FLINT and FORM for the algebra on whole matrices."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.backends.engines import Engines
from canonica_cas.backends.flint import Flint
from canonica_cas.backends.form_process import FormProcess
from canonica_cas.backends.protocols import Algebra

# FLINT is the faster at every size in benchmarks/algebra.py, so this is a matter of memory:
# it is where one product of two entries costs FLINT about a gigabyte, and FORM less.
LARGE_TERMS = 20_000_000


def algebra_for(engines: Engines) -> Algebra:
    """The backend that ``engines.options.algebra`` asks for. It can be sent to a worker."""
    if engines.options.algebra == "form":
        return _form_algebra(engines.form("--algebra form"))
    if engines.options.algebra == "auto" and engines.has_form:
        return BySize(lambda: engines.form("a large matrix"))
    return Flint()


class BySize(Flint):
    """FLINT, except for a product in which two entries may expand to ``terms`` terms.

    FORM sorts those on disk. In the other operations it would save no memory.
    """

    def __init__(self, form: Callable[[], FormProcess], terms: int = LARGE_TERMS) -> None:
        self._form, self._terms = form, terms

    def __reduce__(self) -> tuple[Any, ...]:
        return BySize, (partial(_same, self._form()), self._terms)

    def product(self, left: Matrix, right: Matrix) -> Matrix:
        if _expanded_terms(left, right, self._terms) < self._terms:
            return left @ right
        return _form_algebra(self._form()).product(left, right)


def _expanded_terms(left: Matrix, right: Matrix, enough: int) -> int:
    """A bound on the terms in the product of the longest entries; a rough one below ``enough``."""
    if not left or not right:
        return 0
    a, b = (max((value.num for value in m.values()), key=len) for m in (left, right))
    if len(a) * len(b) < enough:
        return len(a) * len(b)
    box = prod(int(i + j + 1) for i, j in zip(a.degrees(), b.degrees(), strict=True))
    return min(len(a) * len(b), box)


def _form_algebra(process: FormProcess) -> Algebra:
    from canonica_cas.backends.form_algebra import FormAlgebra

    return FormAlgebra(process)


def _same(process: FormProcess) -> FormProcess:
    return process
