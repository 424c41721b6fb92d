"""The steps that only look at a differential equation."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, Literal, Unpack

from canonica_cas.algebra import sympy_bridge
from canonica_cas.algebra.linear import solve
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text, letter_value, text
from canonica_cas.algebra.rational import RationalFunction, least_multiple
from canonica_cas.api.signatures import with_options
from canonica_cas.equations.boundaries import (
    Boundary,
    boundaries_of_masters,
    boundary_fault,
    finest_boundaries,
    masters_within,
    read_boundaries,
)
from canonica_cas.equations.dlog_form import dlog_form_of
from canonica_cas.equations.integrability import violations
from canonica_cas.errors import InputError
from canonica_cas.steps._call import Call, Form
from canonica_cas.steps._options import Common


class _MissingLetterError(InputError):
    """The form is dlog, but not with the given alphabet."""


@with_options
def calculate_dlog_form(
    a: Form, invariants: Any, alphabet: Any, **options: Unpack[Common]
) -> list[Any] | Literal[False]:
    """The ``R_l`` with ``a = sum_l R_l dlog alphabet[l]``; they keep the factor eps.

    False if ``a`` is not dlog. If it is, but the alphabet lacks a letter, InputError names it.
    """
    call = Call(invariants, [a, alphabet], options)
    residues = _residues(call, a, alphabet)
    return False if residues is None else [call.out(residue) for residue in residues]


@with_options
def check_dlog_form(a: Form, invariants: Any, alphabet: Any, **options: Unpack[Common]) -> bool:
    """Whether ``a = sum_l R_l dlog alphabet[l]`` with ``R_l`` free of the invariants."""
    with suppress(_MissingLetterError):
        return _residues(Call(invariants, [a, alphabet], options), a, alphabet) is not None
    return False


@with_options
def check_eps_form(a: Form, invariants: Any, alphabet: Any, **options: Unpack[Common]) -> bool:
    """Whether ``a = eps sum_l A_l dlog alphabet[l]`` with constant ``A_l``."""
    call = Call(invariants, [a, alphabet], options)
    eps = call.ring.eps
    over_eps = RationalFunction.symbol(call.ring, eps).inverse()
    with suppress(_MissingLetterError):
        residues = _residues(call, a, alphabet)
        return residues is not None and not any((r * over_eps).depends_on(eps) for r in residues)
    return False


@with_options
def check_integrability(a: Form, invariants: Any, **options: Unpack[Common]) -> bool:
    """Whether ``da = a ^ a``, exactly."""
    call = Call(invariants, [a], options)
    system = call.system(a)
    if violations(system.matrices, [call.ring.axes], call.options.seed)[0]:
        return False
    return len(a) == 1 or not call.run(lambda _, run: run.engines.certifier.violations(system))


@with_options
def check_sector_boundaries(a: Form, sector_boundaries: Any, **options: Unpack[Common]) -> bool:
    """Whether the boundaries cover ``a``, and it is lower block triangular with them."""
    matrices = Call(None, [a], options).form(a)
    return boundary_fault(matrices, read_boundaries(sector_boundaries)) is None


@with_options
def extract_diagonal_block(a: Form, boundaries: Any, **options: Unpack[Common]) -> Form:
    """The block of the masters ``boundaries = (first, last)``."""
    call = Call(None, [a], options)
    matrices, [(first, last)] = call.form(a), read_boundaries([boundaries])
    if not 1 <= first <= last <= (size := matrices[0].height):
        raise InputError(f"the boundaries ({first}, {last}) are no range within {size} masters")
    masters = masters_within((first, last))
    return [call.out(part.submatrix(masters, masters)) for part in matrices]


@with_options
def extract_irreducibles(
    a: Form, *, allow_eps_dependence: bool = False, **options: Unpack[Common]
) -> list[Any]:
    """The irreducible factors of the denominators, without those in the regulator alone."""
    call = Call(None, [a], options)
    factors = sorted(least_multiple(part.denominator() for part in call.form(a)))
    kept = (f for f in factors if f.is_letter or (f.variables and allow_eps_dependence))
    return [call.out(letter_value(factor)) for factor in kept]


@with_options
def sector_boundaries_from_de(a: Form, **options: Unpack[Common]) -> list[Boundary]:
    """The finest boundaries with which ``a`` is lower block triangular."""
    return finest_boundaries(Call(None, [a], options).form(a))


def sector_boundaries_from_id(master_integrals: Any) -> list[Boundary]:
    """The boundaries of masters such as ``("box", [1, 0, 2, 1])`` or ``"box[1,0,2,1]"``."""
    if not isinstance(master_integrals, list | tuple):
        raise InputError("master_integrals must be a list of integrals")
    return boundaries_of_masters(master_integrals)


def _residues(call: Call, a: Form, alphabet: Any) -> list[Matrix] | None:
    """The letters may be products of powers: ``dlog`` of each is a sum over its factors."""
    ring, system = call.ring, call.system(a)
    if not isinstance(alphabet, list | tuple):
        raise InputError("the alphabet must be a list of letters")
    letters = [sympy_bridge.from_sympy(ring, letter) for letter in alphabet]
    for letter in letters:
        if letter.depends_on(ring.eps) or not any(map(letter.depends_on, ring.axes)):
            rule = f"must have an invariant, and no {ring.regulator}"
            raise InputError(f"the letter {text(letter)} {rule}")
    if (form := dlog_form_of(system.matrices)) is None:
        return None
    known = {f for letter in letters for f in (*letter.den, *letter.inverse().den) if f.variables}
    if missing := [f for f in form.letters if f not in known]:
        raise _MissingLetterError(f"the alphabet lacks {', '.join(map(letter_text, missing))}")
    factors, size = sorted(known), system.size
    powers = Matrix.from_lists(ring, [[letter.valuation(f) for letter in letters] for f in factors])
    flat = [{i * size + j: value for i, j, value in form[f].entries()} for f in factors]
    if (weights := solve(powers, Matrix(ring, flat, size * size))) is None:
        needed = ", ".join(map(letter_text, form.letters))
        raise _MissingLetterError(f"the alphabet does not separate the letters {needed}")
    eps = RationalFunction.symbol(ring, ring.eps)
    entries = (((*divmod(k, size), v) for k, v in row.items()) for row in weights.rows)
    return [Matrix.from_entries(ring, form.shape, residue) * eps for residue in entries]
