"""The options in the signatures of the public functions, for ``help()``, editors and mypy.

An option is declared once, as a field of ``Options``. A public function ends in ``**options``.
It is decorated with ``with_all_options`` if it takes every option. If it takes only some, it names
them in an annotation ``Unpack[SomeTypedDict]``, and is decorated with ``with_options``.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, Generic, ParamSpec, TypeVar, get_args

from canonica_cas.errors import InputError
from canonica_cas.runtime.limits import time_limited
from canonica_cas.runtime.options import Options, PathLike

P = ParamSpec("P")
T = TypeVar("T")
Paths = PathLike | Sequence[PathLike]


def with_options(function: Callable[P, T]) -> Callable[P, T]:
    """Spell ``**options`` out in the signature, refuse unknown options, and keep the time limit."""
    signature = inspect.signature(function, eval_str=True)
    *own, rest = signature.parameters.values()
    [subset] = get_args(rest.annotation) or [Options]
    names = [name for name in subset.__annotations__ if name not in signature.parameters]

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        if unknown := [key for key in keywords if key not in (*names, *(p.name for p in own))]:
            raise InputError(f"unknown option {unknown[0]!r}; the options are {', '.join(names)}")
        return function(*arguments, **keywords)

    declared = inspect.signature(Options, eval_str=True).parameters
    vars(checked)["__signature__"] = signature.replace(
        parameters=own + [declared[n] for n in names]
    )
    return time_limited(checked)


def with_all_options(call: Callable[P, None]) -> Callable[[Callable[..., T]], Callable[P, T]]:
    """``with_options``, and a type checker sees the parameters of ``call``, one of ``CALLS``."""
    return lambda function: with_options(function)


class _Calls(Generic[P]):
    """The arguments that may stand before the options. ``Concatenate`` would drop their names."""

    def __init__(self, options: Callable[P, Options]) -> None: ...
    def system(self, system: Any, *_: P.args, **options: P.kwargs) -> None: ...
    def source(self, source: Any, *_: P.args, **options: P.kwargs) -> None: ...
    def pair(self, first: Any, second: Any, *_: P.args, **options: P.kwargs) -> None: ...

    # By keyword, the masters are those among the options; a name may occur only once.
    def family(
        self, derivatives: Paths, _: Any = (), table: Paths = (), *__: P.args, **options: P.kwargs
    ) -> None: ...


CALLS = _Calls(Options)
