"""The trace formula: ``Tr a = dlog det T + eps sum_l Tr A_l dlog L_l``.

The residues of the trace give ``det T`` up to a function of eps, or prove that no rational ``T``
exists. See C. Meyer, arXiv:1611.01087.
"""

from __future__ import annotations

from dataclasses import dataclass

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text, text
from canonica_cas.algebra.rational import Powers, RationalFunction, dlog, dot
from canonica_cas.algebra.ring import Factor
from canonica_cas.equations.dlog_form import residue_along
from canonica_cas.equations.system import System
from canonica_cas.errors import ImpossibleError, Reason


@dataclass(frozen=True)
class Traces:
    """``det T = F(eps) prod f^determinant[f]``, and ``Tr A_l`` by letter."""

    determinant: Powers
    residues: dict[Factor, RationalFunction]


def traces_of(system: System) -> Traces:
    """Raises ImpossibleError if the trace proves that no rational ``T`` exists."""
    ring = system.ring
    trace = [a.trace() for a in system.matrices]
    weights = {}
    for factor in sorted({f for part in trace for f in part.den if f.variables}):
        if (order := max(part.den.get(factor, 0) for part in trace)) > 1:
            raise _irregular(f"{letter_text(factor)} = 0", f"a pole of order {order}")
        weights[factor] = residue_along([Matrix.diagonal(ring, [t]) for t in trace], factor)[0, 0]
    for v, part in enumerate(trace):
        if part != dot(ring, [(w, dlog(f, v)) for f, w in weights.items()]):
            raise _irregular(f"{ring.variables[v]} = infinity", "a polynomial part")

    determinant, residues = {}, {}
    for factor, weight in weights.items():
        slope = weight.derivative(ring.eps)
        power = (weight - slope * RationalFunction.symbol(ring, ring.eps)).as_number()
        if power is None or power.q != 1 or (slope and factor.has_regulator):
            raise _not_rational(factor, weight)
        if power:
            determinant[factor] = int(power)
        if slope:
            residues[factor] = slope
    return Traces(determinant, residues)


def _irregular(place: str, fault: str) -> ImpossibleError:
    message = f"the trace has {fault} at {place}, so the singularity there is irregular"
    reason = Reason("irregular-singularity", message, place=place, witness={"trace": fault})
    return ImpossibleError(reason)


def _not_rational(factor: Factor, weight: RationalFunction) -> ImpossibleError:
    place = f"{letter_text(factor)} = 0"
    eps, witness = factor.ring.regulator, {"trace": text(weight)}
    fault = f"the trace has the residue {text(weight)} at {place}, which is not an integer"
    if factor.has_regulator:
        kind = "regulator-does-not-factor"
        message = f"{fault}, so this singularity, which moves with {eps}, cannot be removed"
    else:
        kind = "non-integer-exponent"
        message = f"{fault} plus a multiple of {eps}, so det T cannot be rational"
    return ImpossibleError(Reason(kind, message, place=place, witness=witness))
