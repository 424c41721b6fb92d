"""The user's names in languages that cannot spell them, or where they mean something else."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from canonica_cas.readers.syntax.patterns import lazy_pattern
from canonica_cas.readers.syntax.words import FAILURES, is_name, spelled

# Mathematica's constants, and those of its other names that a physicist might give to a symbol.
_BUILT_IN = (
    r"E I Pi \[Pi] Degree \[Degree] EulerGamma Catalan GoldenRatio GoldenAngle Glaisher Khinchin "
    "MachinePrecision Undefined True False None All Automatic Nothing Now Today Tomorrow Yesterday "
    "Here Red Green Blue Black White Gray Cyan Magenta Yellow Brown Orange Pink Purple Thick Thin "
    "Dashed Dotted C D K N O Do Dt If Im In On Or Re Tr Up Abs And Arg Axis Below Beta Bottom Box "
    "Center Circle Complex Constant Cos Cosh Cot Cross Csc Depth Det Disk Div Dot Down End Erf Exp "
    "Factor First Flat Full Gamma Grad Head Integer Large Last Left Length Level Limit Line List "
    "Log Map Max Mean Medium Min Minus Mod Norm Normal Not Number Order Out Part Plus Point "
    "PolyLog Power Product Range Rational Real Rest Right Root Scale Sec Series Set Sign Sin Sinh "
    "Small Sphere Sqrt Square Star Subscript Sum Symbol Table Tan Tanh Times Top Total Trace "
    "Triangle Volume Xor Zeta"
)
_MATHEMATICA = frozenset(_BUILT_IN.split()) | FAILURES
_WORD = re.compile(r"(?:\\\[\w+\]|[\w$])+")
_NOTE = "(* Renamed by canonica-cas: {} stands for {}. *)\n"
_ROOT_NOTE = "(* Defined by canonica-cas: {} = {} *)\n"
_NOTED_ROOT = lazy_pattern(
    r"^\(\* Defined by canonica-cas: (\S+) = (Sqrt\[.*\]) \*\)", re.MULTILINE
)
_NOTED_SLOPE = lazy_pattern(
    r"^\(\* Defined by canonica-cas: D\[(\S+), (\S+)\] = (.*) \*\)", re.MULTILINE
)
_NOTED = lazy_pattern(r"^\(\* Renamed by canonica-cas: (\S+) stands for (\S+)\. \*\)", re.MULTILINE)


def identifier(name: str) -> str:
    """ASCII letters, digits and inner underscores, beginning with a letter."""
    name = re.sub(r"\\\[(\w+)\]", r"\1", name).removeprefix("Subscript[")
    word = "_".join(re.findall(r"[A-Za-z0-9]+", name))
    return word if word[:1].isalpha() else "s" + word


def readable_name(name: str) -> str:
    """A name that our readers take for a symbol. Only SymPy has others."""
    if is_name(name) and name not in ("I", "Sqrt", *FAILURES):
        return spelled(name)
    return _not_built_in(identifier(name).replace("_", ""))


def mathematica_name(name: str, from_mathematica: bool) -> str:
    """A readable name as a plain symbol: ``m_1`` is a pattern there, and ``E`` a number.

    In an input ``from_mathematica`` a built-in name meant what it means there, so it stays.
    """

    def is_plain(word: str) -> bool:
        built_in = word in _MATHEMATICA or re.match(r"\$[A-Z]", word)
        return "_" not in word and (from_mathematica or not built_in)

    words = _WORD.findall(name.removeprefix("Subscript["))
    if all(map(is_plain, words)):
        return name
    return _not_built_in(re.sub("[_$]", "", name if words == [name] else identifier(name)))


def is_from_mathematica(inputs: Iterable[Mapping[str, Any]]) -> bool:
    """Whether all the files of ``System.inputs`` are Mathematica's, with the user's own names."""
    return {item["format"] == "mathematica" and "renamed" not in item for item in inputs} == {True}


def _not_built_in(name: str) -> str:
    name = name if is_name(name) else "s" + name
    return name + "1" * (name in _MATHEMATICA)


def heads_of(names: Iterable[str]) -> set[str]:
    """The names without their indices: the symbol ``g[1]`` takes up ``g``."""
    return {match[0] for name in names if (match := _WORD.match(name))}


def unused(name: str, taken: Collection[str]) -> str:
    number, candidate = 0, name
    while candidate in taken:
        number += 1
        candidate = f"{name[:-1]}{number}]" if name.endswith("]") else f"{name}{number}"
    return candidate


def spellings(names: Iterable[str], spell: Callable[[str], str]) -> dict[str, str]:
    """A distinct spelling for each name. Those that ``spell`` leaves alone stay as they are."""
    wanted = {name: spell(name) for name in names}
    taken = {name for name, spelling in wanted.items() if name == spelling}
    for name, spelling in wanted.items():
        if name != spelling:
            wanted[name] = unused(spelling, taken)
            taken.add(wanted[name])
    return wanted


def changed(names: Mapping[str, str]) -> dict[str, str]:
    """From the spellings of names, the original of each new one."""
    return {new: old for old, new in names.items() if new != old}


def respelled(text: str, names: Mapping[str, str]) -> str:
    """An expression with whole names replaced, all at once."""
    if not changed(names):
        return text
    choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    # Other words are matched too, so that no name is found inside one.
    pattern = rf"({choices})(?![\w$\[]|\\\[)|\\\[\w+\]|[\d.]+(?:[eE][-+]?\d+)?|[\w$]+"
    return re.sub(pattern, lambda match: names[match[1]] if match[1] else match[0], text)


def renaming_note(renamed: Mapping[str, str]) -> str:
    """Comments for a Mathematica file, from which ``noted_renaming`` has the originals."""
    return "".join(_NOTE.format(new, old) for new, old in renamed.items())


def roots_note(roots: Mapping[str, str]) -> str:
    """Comments for a Mathematica file, without which its roots would read as free symbols."""
    return "".join(_ROOT_NOTE.format(name, root) for name, root in roots.items())


def functions_note(slopes: Mapping[str, Sequence[str]], variables: Sequence[str]) -> str:
    """Comments that give the derivatives of functions, which ``noted_functions`` reads."""
    lines = ((f, x, s) for f, some in slopes.items() for x, s in zip(variables, some, strict=True))
    return "".join(_ROOT_NOTE.format(f"D[{f}, {x}]", slope) for f, x, slope in lines)


def noted_functions(text: str) -> dict[str, dict[str, str]]:
    """The derivatives of each function, by the user's names for the variables."""
    found: dict[str, dict[str, str]] = {}
    for name, variable, slope in _NOTED_SLOPE.findall(text) if "Defined by" in text else ():
        found.setdefault(name, {})[noted_renaming(text).get(variable, variable)] = slope
    return found


def noted_meanings(text: str) -> dict[str, str]:
    """What the names in a file of ours stand for: the user's own symbols, and square roots."""
    renamed = noted_renaming(text)
    roots = _NOTED_ROOT.findall(text) if "Defined by" in text else []
    return renamed | {name: respelled(root, renamed) for name, root in roots}


def noted_renaming(text: str) -> dict[str, str]:
    return dict(_NOTED.findall(text)) if "Renamed by" in text else {}
