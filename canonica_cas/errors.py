"""The package's errors. Each carries the exit status that the command line gives it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any


class CanonicaError(Exception):
    """The base of every error that the package raises on purpose."""

    exit_status = 1


class EngineError(CanonicaError):
    """FORM or Singular is missing, failed, or gave an answer that cannot be read."""


class CertificateError(CanonicaError):
    """A transformation does not satisfy ``a T - dT = eps T dA``."""


class InputError(CanonicaError):
    """The input or an option is wrong; the message names the place and the cause."""

    exit_status = 2


class NotKeptError(InputError):
    """A proof that no canonical basis holds the masters that the option ``keep`` names."""


class NotIntegrableError(InputError):
    """The system violates ``da = a ^ a``."""


@dataclass(frozen=True)
class Reason:
    """Why a sector has no canonical form, or why that could not be decided.

    ``masters`` are counted from 1. ``witness`` holds the evidence as JSON data: an exponent,
    a pole order, a splitting type.
    """

    kind: str
    message: str
    masters: tuple[int, ...] = ()
    place: str | None = None
    witness: dict[str, Any] = field(default_factory=dict)

    def concerning(self, masters: tuple[int, ...]) -> Reason:
        return replace(self, masters=masters)

    def __str__(self) -> str:
        if not self.masters:
            return self.message
        noun = "master" if len(self.masters) == 1 else "masters"
        return f"{noun} {', '.join(map(str, self.masters))}: {self.message}"


class VerdictError(CanonicaError):
    """A run that ends without a canonical form.

    ``reasons`` has one entry per failing sector, and ``reason`` is the first. ``partial`` is the
    certified ``Result`` for the sectors that do not depend on a failing one, if there are any.
    ``details`` are the further keys of result.json.
    """

    status: str

    def __init__(self, reason: Reason, *more: Reason) -> None:
        super().__init__(reason, *more)
        self.reason = reason
        self.reasons = (reason, *more)
        self.partial: Any = None
        self.details: dict[str, Any] = {}

    def __str__(self) -> str:
        return "\n".join(map(str, self.reasons))


class ImpossibleError(VerdictError):
    """It is proved that no rational transformation to canonical form exists."""

    exit_status = 3
    status = "impossible"


class UndecidedError(VerdictError):
    """A limit was reached before a form or a proof was found."""

    exit_status = 4
    status = "undecided"


class UnluckyError(CanonicaError):
    """A seeded choice was degenerate. Whoever made the choice catches this and takes the next."""
