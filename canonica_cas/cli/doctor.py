"""``canonica-cas doctor``."""

from __future__ import annotations

import platform
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import click

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends import flint
from canonica_cas.backends.discovery import FORM, SINGULAR, Engine
from canonica_cas.backends.engines import Engines
from canonica_cas.cli.shared_options import engine_options
from canonica_cas.equations.system import System
from canonica_cas.errors import EngineError
from canonica_cas.runtime.limits import Limits
from canonica_cas.runtime.options import Options
from canonica_cas.version import VERSION

_EXTRAS = {"cluster": "distributed", "plot": "matplotlib"}
_PATIENCE = Limits(engine_seconds=20)


@click.command("doctor")
@engine_options
def command(form: str | None, singular: str | None) -> int:
    """Show which engines are found, try each, and say how to get the rest.

    The exit status is 1 if an engine is found but does not work.
    """
    click.echo(f"canonica-cas {VERSION} on Python {platform.python_version()}")
    click.echo(f"FLINT     python-flint {flint.VERSION}")
    healthy = [_report(FORM, form, _try_form), _report(SINGULAR, singular, _try_singular)]
    for extra, module in _EXTRAS.items():
        state = "installed" if find_spec(module) else f"optional: pip install {module}"
        click.echo(f"{f'[{extra}]':<9} {state}")
    return 0 if all(healthy) else 1


def _report(engine: Engine, option: str | None, works: Callable[[Engines], bool]) -> bool:
    """Print one line about an engine. False if it is there but does not work."""
    key = engine.name.lower()
    try:
        if (found := engine.find(option)) is None:
            state = f"{engine.absence(option)}; FLINT stands in where it can"
            click.echo(f"{engine.name:<9} {state}. {engine.advice}")
            return True
        paths: dict[str, Any] = {"form": "none", "singular": "none", key: found.path}
        with Engines(Options(limits=_PATIENCE, **paths)) as engines:
            if not works(engines):
                raise EngineError(f"{found.path} gives a wrong answer to a small test")
            version = engines.versions()[key]
    except EngineError as error:
        click.echo(f"{engine.name:<9} broken: {error}")
        return False
    click.echo(f"{engine.name:<9} {version} at {found.path} (from {found.found_by})")
    return True


def _try_form(engines: Engines) -> bool:
    """Whether FORM finds that ``df = y dx f`` is not integrable."""
    ring = Ring.of(["x", "y"])
    matrices = Matrix.diagonal(ring, [RationalFunction.symbol(ring, 1)]), Matrix.zero(ring, 1, 1)
    return len(engines.certifier.violations(System(ring, matrices))) == 1


def _try_singular(engines: Engines) -> bool:
    """Whether Singular finds the two factors of ``x^2 - 1``."""
    ring = Ring.of(["x"])
    return len(engines.factorizer.factorize(ring, [ring.gens[0] ** 2 - 1])[0]) == 2
