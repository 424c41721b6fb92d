"""The nodes of a YAML or JSON file, with their places in it.

PyYAML only composes the tree and constructs no object. So no tag can run code, and every scalar
stays the text that it is to Kira: ``no`` is a name, and ``010`` is ten.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import yaml

from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.integrals import WORD
from canonica_cas.readers.syntax.source import Piece, Source, Span

_NO_COMMENTS = re.compile(r"(?!)")
_NULLS = ("", "~", "null")
_TAGS = tuple(f"tag:yaml.org,2002:{kind}" for kind in ("str", "seq", "map"))


@dataclass(frozen=True)
class Node:
    """Each method reads the node as one kind of value, or raises InputError."""

    source: Source
    raw: Any

    def __post_init__(self) -> None:
        if self.raw.tag not in _TAGS:
            raise self.error(f"the tag {self.raw.tag[:60]} is not read")

    @staticmethod
    def root(source: Source) -> Node:
        try:
            # JSON and Kira's parser take a tab as a blank, and PyYAML does not.
            raw = yaml.compose(source.text.replace("\t", " "), yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            offset = error.problem_mark.index if error.problem_mark else 0
            cause = ", ".join(filter(None, (error.context, error.problem)))
            raise source.error(offset, cause) from None
        except yaml.reader.ReaderError as error:
            raise source.error(error.position, error.reason) from None
        except (RecursionError, ValueError, OverflowError):
            raise source.error(0, "brackets are nested too deeply, or an escape is wrong") from None
        if raw is None:
            raise source.error(0, "the file is empty")
        return Node(source.in_dialect(_NO_COMMENTS), raw)

    def error(self, cause: str) -> InputError:
        return self.source.error(self.raw.start_mark.index, cause)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.raw, yaml.MappingNode)

    @property
    def is_empty(self) -> bool:
        return not self.raw.value or (self.raw.value in _NULLS and not self.raw.style)

    def pairs(self) -> list[tuple[Node, Node]]:
        """The keys and values of a mapping."""
        if not self.is_mapping:
            raise self.error("expected keys with values")
        return [(Node(self.source, key), Node(self.source, value)) for key, value in self.raw.value]

    def fields(
        self, required: Collection[str], optional: Collection[str] | None = ()
    ) -> dict[str, Node]:
        """A mapping without its empty optional values. With ``optional=None`` any key may occur."""
        found: dict[str, Node] = {}
        for key, value in self.pairs():
            name = key.expression().text
            if name in found:
                raise key.error(f"{name} is given twice")
            if optional is not None and name not in (known := (*required, *optional)):
                raise key.error(f"unknown key {name[:40]!r}; the keys are {', '.join(known)}")
            found[name] = value
        if lacking := [name for name in required if name not in found]:
            raise self.error(f"the key {lacking[0]} is missing")
        return {name: v for name, v in found.items() if name in required or not v.is_empty}

    def items(self) -> list[Node]:
        if not isinstance(self.raw, yaml.SequenceNode):
            raise self.error("expected a list")
        return [Node(self.source, item) for item in self.raw.value]

    def two(self, example: str) -> list[Node]:
        if not isinstance(self.raw, yaml.SequenceNode) or len(self.raw.value) != 2:
            raise self.error(f"expected a pair like {example}")
        return self.items()

    def expression(self) -> Span:
        if not isinstance(self.raw, yaml.ScalarNode):
            raise self.error("expected a name or an expression")
        start = self.raw.start_mark.index + bool(self.raw.style)
        origin = Span(self.source, start, self.raw.end_mark.index)
        return self.source.spliced([Piece(self.raw.value, origin)]).whole()

    def name(self) -> Span:
        if not re.fullmatch(WORD, (span := self.expression()).text):
            raise self.error(f"expected a name of letters and digits, not {span.text[:40]!r}")
        return span

    def names(self) -> list[Span]:
        return [item.name() for item in self.items()]

    def integer(self) -> int:
        if not re.fullmatch(r"[-+]?[0-9]{1,9}", text := self.expression().text):
            raise self.error(f"expected an integer, not {text[:40]!r}")
        return int(text)
