"""Integral families as Kira's two files or one JSON file define them. Expressions are still text.

The keys and their meanings are those of Kira 3.1; docs/how-to/differentiate.md lists them.
"""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from canonica_cas.errors import InputError
from canonica_cas.family.yaml_nodes import Node
from canonica_cas.readers.syntax.integrals import WORD
from canonica_cas.readers.syntax.source import Source, Span
from canonica_cas.readers.syntax.words import names_in
from canonica_cas.runtime.limits import Limits
from canonica_cas.runtime.options import PathLike

KIRA_FILES = ("integralfamilies.yaml", "kinematics.yaml")

_KINEMATICS = (
    *("incoming_momenta", "outgoing_momenta", "momentum_conservation", "kinematic_invariants"),
    *("scalarproduct_rules", "symbol_to_replace_by_one"),
)
# These steer the reduction, and do not change a derivative.
_OF_THE_REDUCTION = (
    *("top_level_sectors", "zero_sectors", "cut_propagators", "magic_relations"),
    *("permutation", "permutation_option"),
)


class Product(NamedTuple):
    """The product of ``factors``, and a ``value`` that it equals or is reduced by."""

    factors: list[Span]
    value: Span | None = None


@dataclass(frozen=True)
class Family:
    """A propagator is ``factors - value``, where a lone momentum stands for its square."""

    origin: Node
    loop_momenta: list[Span]
    propagators: list[Product]


@dataclass(frozen=True)
class Definition:
    """``dimensions`` has every invariant. ``scale`` is the one that is set to 1.

    ``conservation`` gives one of the ``momenta`` in terms of the others. ``variables`` is None if
    the files leave them open, and then all invariants that matter are variables.
    """

    origin: Node
    files: list[Path]
    families: dict[str, Family]
    momenta: list[Span]
    scalar_products: list[Product]
    dimensions: dict[str, int]
    scale: str | None
    conservation: tuple[Span, Span] | None = None
    variables: list[str] | None = None
    masters: list[str] = field(default_factory=list)
    kira_texts: dict[str, str] = field(default_factory=dict)


def read_definition(path: PathLike, limits: Limits) -> Definition:
    """From a JSON file, or a folder that holds Kira's files itself or in ``config``."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a family is the path of a folder or a JSON file, not {path!r}")
    if (given := Path(path)).name in KIRA_FILES:
        raise InputError(f"{path}: Kira's two files are read together; name their folder")
    if not given.is_dir():
        return _from_json(given, limits)
    for folder in given, given / "config":
        if any((folder / name).exists() for name in KIRA_FILES):
            return _from_kira([folder / name for name in KIRA_FILES], limits)
    raise InputError(f"{path}: this folder has neither {' nor '.join(KIRA_FILES)}")


def _from_kira(files: list[Path], limits: Limits) -> Definition:
    sources = [Source.read(path, limits) for path in files]
    listed, kinematics = (
        Node.root(source).fields([key], None)[key]
        for source, key in zip(sources, ("integralfamilies", "kinematics"), strict=True)
    )
    given = kinematics.fields((), _KINEMATICS)

    def items(key: str) -> list[Node]:
        return given[key].items() if key in given else []

    momenta = [item.name() for item in (*items("incoming_momenta"), *items("outgoing_momenta"))]
    invariants = [item.two("[s, 2]") for item in items("kinematic_invariants")]
    dimensions = {name.name().text: dimension.integer() for name, dimension in invariants}
    scale = conservation = None
    if node := given.get("symbol_to_replace_by_one"):
        scale = node.name().text
        if scale not in dimensions:
            raise node.error(f"{scale} is not one of the kinematic_invariants")
    if node := given.get("momentum_conservation"):
        dependent, value = node.two("[p4, -p1-p2-p3]")
        conservation = dependent.name(), value.expression()
        if conservation[0].text not in (p.text for p in momenta):
            momenta.append(conservation[0])
    rules = [_product(item, "[[p1, p2], s/2]") for item in items("scalarproduct_rules")]
    families = _kira_families(listed)
    for family in families.values():
        _require_distinct(
            [*momenta, *(name.name() for name, _ in invariants), *family.loop_momenta]
        )
    texts = {name: source.text for name, source in zip(KIRA_FILES, sources, strict=True)}
    parts = families, momenta, rules, dimensions, scale, conservation
    return Definition(kinematics, files, *parts, kira_texts=texts)


def _kira_families(listed: Node) -> dict[str, Family]:
    families: dict[str, Family] = {}
    for node in listed.items():
        optional = (*_OF_THE_REDUCTION, "symbolic_ibp")
        given = node.fields(("name", "loop_momenta", "propagators"), optional)
        if "symbolic_ibp" in given:
            raise given["symbolic_ibp"].error("symbolic indices cannot be differentiated here")
        if (name := given["name"].name().text) in families:
            raise given["name"].error(f"a second family is named {name}")
        propagators = [_kira_propagator(item) for item in given["propagators"].items()]
        families[name] = Family(given["propagators"], given["loop_momenta"].names(), propagators)
    if not families:
        raise listed.error("there is no family")
    return families


def _kira_propagator(node: Node) -> Product:
    if node.is_mapping:
        return _product(node.fields(["bilinear"])["bilinear"], "[[k, p], 0]")
    momentum, mass = node.two('["k+p", "m^2"]')
    return Product([momentum.expression()], mass.expression())


def _product(node: Node, example: str) -> Product:
    factors, value = node.two(example)
    return Product([factor.expression() for factor in factors.two(example)], value.expression())


def _from_json(path: Path, limits: Limits) -> Definition:
    root = Node.root(Source.read(path, limits))
    required = ("variables", "propagators", "loop_momenta", "external_momenta", "kinematics")
    given = root.fields(required, ("masters", "scale_set_to_one", "conventions"))
    if not re.fullmatch(WORD, name := path.stem.replace("_", "")):
        raise InputError(f"{path}: the file's name names the family; use letters and digits")
    loops, momenta = given["loop_momenta"].names(), given["external_momenta"].names()
    variables = given["variables"].names()
    scales = [given["scale_set_to_one"].name()] if "scale_set_to_one" in given else []
    _require_distinct(declared := [*momenta, *loops, *variables, *scales])
    propagators = [Product([item.expression()]) for item in given["propagators"].items()]
    rules = [Product([k.expression()], v.expression()) for k, v in given["kinematics"].pairs()]
    spans = [span for p in (*propagators, *rules) for span in (*p.factors, p.value) if span]
    used = {n for span in spans for n in names_in(span.text) if re.fullmatch(WORD, n)}
    parameters = sorted(used - {"d", *(span.text for span in declared)})
    masters = given["masters"].items() if "masters" in given else []
    return Definition(
        given["kinematics"],
        [path],
        {name: Family(given["propagators"], loops, propagators)},
        momenta,
        rules,
        dict.fromkeys([*(span.text for span in (*variables, *scales)), *parameters], 2),
        scales[0].text if scales else None,
        variables=[span.text for span in variables],
        masters=[f"{name}[{','.join(str(a.integer()) for a in m.items())}]" for m in masters],
    )


def _require_distinct(names: list[Span]) -> None:
    seen: set[str] = set()
    for name in names:
        if name.text in ("d", "I"):
            meaning = "the dimension" if name.text == "d" else "the imaginary unit"
            raise name.error(f"{name.text} is {meaning}; choose another name")
        if name.text in seen:
            raise name.error(f"{name.text} is declared twice")
        seen.add(name.text)
