"""The engines of one run: started when first needed, and all ended with it."""

from __future__ import annotations

from functools import cached_property

from canonica_cas.backends import flint
from canonica_cas.backends.discovery import FORM, SINGULAR
from canonica_cas.backends.form_process import FormProcess
from canonica_cas.backends.protocols import Certifier, Factorizer
from canonica_cas.backends.singular import SingularFactorizer, SingularSession
from canonica_cas.runtime.guard import uninterrupted
from canonica_cas.runtime.options import Options


class Engines:
    """A context manager. ``notes`` says where FLINT stood in for an absent engine."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.notes: list[str] = []
        self._form_executable = FORM.find(options.form)
        self._singular_executable = SINGULAR.find(options.singular)
        self._settings = options.limits.engine_seconds, options.keep_scripts
        self._form: FormProcess | None = None
        self._singular: SingularSession | None = None

    def __enter__(self) -> Engines:
        return self

    def __exit__(self, *error: object) -> None:
        if self._singular is not None:
            self._singular.close()

    @property
    def has_form(self) -> bool:
        return self._form_executable is not None

    def form(self, purpose: str) -> FormProcess:
        """FORM, or an error that says what needed it and how to install it."""
        if self._form_executable is None:
            raise FORM.missing(purpose, self.options.form)
        self._form = self._form or FormProcess(self._form_executable, *self._settings)
        return self._form

    def singular(self, purpose: str) -> SingularSession:
        """Singular, or an error that says what needed it and how to install it."""
        if self._singular_executable is None:
            raise SINGULAR.missing(purpose, self.options.singular)
        with uninterrupted():
            if self._singular is None:
                self._singular = SingularSession(self._singular_executable, *self._settings)
        return self._singular

    @cached_property
    def factorizer(self) -> Factorizer:
        if self._singular_executable is None:
            absence = SINGULAR.absence(self.options.singular)
            self.notes.append(f"Singular was {absence}, so FLINT factorized")
            return flint.Flint()
        return SingularFactorizer(self.singular("factorizing"))

    @cached_property
    def certifier(self) -> Certifier:
        if self.options.algebra == "flint":
            return flint.Flint()
        if not self.has_form and self.options.algebra == "auto":
            self.notes.append(f"FORM was {FORM.absence(self.options.form)}, so FLINT certified")
            return flint.Flint()
        from canonica_cas.backends.form import FormCertifier

        return FormCertifier(self.form("--algebra form"))

    def versions(self) -> dict[str, str]:
        """The engines that have taken part so far."""
        used = {"singular": self._singular, "form": self._form}
        versions = {name: engine.version for name, engine in used.items() if engine}
        return {name: v for name, v in versions.items() if v} | {"flint": flint.VERSION}
