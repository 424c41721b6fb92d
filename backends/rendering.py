"""Scripts from the templates."""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from canonica_cas import templates
from canonica_cas.version import VERSION

if TYPE_CHECKING:
    from jinja2 import Environment
    from jinja2.bccache import Bucket


@cache
def _environment() -> Environment:
    import jinja2

    class Compiled(jinja2.FileSystemBytecodeCache):
        """Compiling is a fifth of a short run, so templates are kept the way modules are."""

        def load_bytecode(self, bucket: Bucket) -> None:
            with suppress(Exception):  # whatever is wrong with the file, the source still serves
                super().load_bytecode(bucket)

        def dump_bytecode(self, bucket: Bucket) -> None:
            with suppress(OSError):
                Path(self.directory).mkdir(exist_ok=True)
                super().dump_bytecode(bucket)

    folder = Path(templates.__file__).with_name("__pycache__")
    # The usual "{#" and "#}" would be easy to misread next to FORM's preprocessor.
    return jinja2.Environment(
        loader=jinja2.PackageLoader("canonica_cas.templates", ""),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        comment_start_string="{##",
        comment_end_string="##}",
        auto_reload=False,
        bytecode_cache=Compiled(str(folder), f"%s.{VERSION}-{jinja2.__version__}.jinja"),
    )


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)
