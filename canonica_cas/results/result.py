"""The outcome of a run."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, reduce
from operator import truediv
from typing import TYPE_CHECKING, Any, TypeAlias

from canonica_cas.algebra.functions import function_values
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.radicals import radicand_values, root_texts
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.equations.one_forms import Differential
from canonica_cas.equations.system import Gauge
from canonica_cas.errors import InputError, VerdictError
from canonica_cas.readers.syntax.spelling import is_from_mathematica
from canonica_cas.results import folder as result_folder
from canonica_cas.results.report import Report
from canonica_cas.runtime.options import PathLike

if TYPE_CHECKING:
    from canonica_cas.results.basis import Basis

_Contents: TypeAlias = tuple[dict[str, Any], result_folder.Files]

_LARGEST_SHOWN = 12
_LONGEST_LINE = 400
_MOST_ENTRIES_SHOWN = 24
_LONGEST_EQUATION = 160


@dataclass(frozen=True, repr=False)
class Result:
    """A certified canonical form: ``f = T g`` and ``dg = eps sum_l A_l dlog L_l g``.

    The properties that are not plain strings or numbers are SymPy objects, made on request.
    """

    _gauge: Gauge
    _substitutions: dict[str, RationalFunction]
    _details: dict[str, Any] = field(default_factory=dict)
    """Further keys of result.json."""
    _symbols: dict[str, Any] = field(default_factory=dict)
    """The user's own SymPy symbols, by name."""

    @staticmethod
    def load(folder: PathLike) -> Result:
        """Open a folder that ``transform`` or ``write`` has left, with the input's own names."""
        return Result(*result_folder.read_folder(folder))

    @property
    def size(self) -> int:
        """The number of masters."""
        return self._gauge.transformation.height

    @property
    def sectors(self) -> list[tuple[int, ...]]:
        """The masters of each sector, counted from 1, from the lowest sector up."""
        return [tuple(sector) for sector in self._details.get("sectors", [])]

    @property
    def masters(self) -> list[str]:
        """The user's names for the components of ``f``; empty if there are none."""
        return list(self._details.get("masters", []))

    @property
    def engines(self) -> dict[str, str]:
        """The versions of the engines that took part."""
        return dict(self._details.get("engines", {}))

    @property
    def variables(self) -> list[Any]:
        """The variables of the canonical form, after any change of variables."""
        ring = self._gauge.form.ring
        return [self._sympy(RationalFunction.symbol(ring, v)) for v in ring.axes]

    @property
    def regulator(self) -> Any:
        """The symbol ``eps``, under the name that the input gives it."""
        ring = self._gauge.form.ring
        return self._sympy(RationalFunction.symbol(ring, ring.eps))

    @property
    def substitutions(self) -> dict[Any, Any]:
        """The symbols of the input that were replaced, in terms of the result's."""
        from sympy import Symbol

        pairs = self._substitutions.items()
        return {self._symbols.get(old, Symbol(old)): self._sympy(new) for old, new in pairs}

    @cached_property
    def letters(self) -> list[Any]:
        """The ``L_l``: polynomials, and then the odd letters ``(p + q r)/(p - q r)``."""
        fractions = (map(self._sympy, w.fraction) for w in self._gauge.form.alphabet)
        return [reduce(truediv, parts) for parts in fractions]

    @property
    def roots(self) -> dict[str, Any]:
        """The square of each root, by its name in the files. In SymPy a root is a ``sqrt``."""
        squares = radicand_values(self._gauge.form.ring)
        return {name: self._sympy(square).factor() for name, square in squares.items()}

    @property
    def functions(self) -> dict[Any, list[Any]]:
        """The derivatives by the variables of each function, which is a plain SymPy symbol."""
        from sympy import Symbol

        pairs = function_values(self._gauge.form.ring).items()
        return {Symbol(name): list(map(self._sympy, slopes)) for name, slopes in pairs}

    @cached_property
    def geometry(self) -> list[dict[str, Any]]:
        """For each sector with periods, the record that result.json has under this key."""
        return list(result_folder.geometry_record(self._details, self._report).get("geometry", []))

    @cached_property
    def one_forms(self) -> list[tuple[list[Any], Any]]:
        """The closed forms that are no ``dlog``, as their components and their residue."""
        terms = self._gauge.form.only(Differential).residues.items()
        return [(list(map(self._sympy, w.components)), self._sympy(m)) for w, m in terms]

    @cached_property
    def residues(self) -> list[Any]:
        """The ``A_l``, in the order of the letters."""
        return [self._sympy(self._gauge.form[w]) for w in self._gauge.form.alphabet]

    @cached_property
    def transformation(self) -> Any:
        """``T``, with the masters in the input's order."""
        return self._sympy(self._gauge.transformation)

    @cached_property
    def inverse(self) -> Any:
        """``T^-1``: its rows give the canonical masters in terms of the masters."""
        return self._sympy(self._report.inverse)

    @cached_property
    def basis(self) -> Basis:
        """The canonical masters as sums of the masters, typeset in a notebook."""
        from canonica_cas.results.basis import Basis

        return Basis(self._numbered_report, self._symbols)

    @cached_property
    def canonical(self) -> list[Any]:
        """The matrices of the equation for ``g``, one per variable."""
        return [self._sympy(matrix) for matrix in self._gauge.form.matrices]

    def write(self, folder: PathLike, *, prefix: str = "", export: Sequence[str] = ()) -> None:
        """Write the files of docs/reference/results.md, in place of any earlier result there.

        ``prefix`` begins the names that canonical.inc declares. ``export`` may hold ``"latex"``,
        ``"maple"``, ``"sympy"``, ``"logarithms"`` and ``"diffexp"``. If one of them cannot express
        the result, the rest is written, and InputError gives the reason.
        """
        record, (texts, refusals) = self._contents(prefix, export)
        result_folder.write_folder(folder, texts, record)
        if refusals:
            raise InputError(f"{folder}: the result is written, but {'; '.join(refusals)}")

    def _contents(self, prefix: str, export: Sequence[str]) -> _Contents:
        """What ``write`` writes. It is kept, so that it can be made ahead of time."""
        key = prefix, (export,) if isinstance(export, str) else tuple(export)
        if key not in self._made:
            self._made[key] = self._make(*key)
        return self._made[key]

    @cached_property
    def _made(self) -> dict[tuple[str, tuple[str, ...]], _Contents]:
        return {}

    def _make(self, prefix: str, exports: Sequence[str]) -> _Contents:
        report = self._report.readable()
        record = {
            "status": "canonical",
            **result_folder.symbols_record(report),
            **result_folder.with_plain_inverses(self._details, report),
            "prefix": prefix,
            **result_folder.form_record(report),
        }
        record |= result_folder.geometry_record(self._details, report.with_names(report.plain))
        if not prefix:  # a loaded result may have had one
            del record["prefix"]
        return record, result_folder.files_of(report, prefix, exports)

    def summary(self) -> str:
        """The text that the command line prints."""
        form, inverses = self._gauge.form, self._details.get("inverse_substitutions", {})
        sizes = [len(sector) for sector in self.sectors]
        forms = [w.text(text) for w in form.residues if isinstance(w, Differential)]
        others = ", ".join(forms)
        lines = {
            "masters": f"{self.size} in {', '.join(form.ring.variables)}",
            "sectors": f"{len(sizes)}, the largest of size {max(sizes)}" if sizes else "",
            "replaced": ", ".join(f"{old} = {text(v)}" for old, v in self._substitutions.items()),
            "inverse": ", ".join(f"{new} = {value}" for new, value in inverses.items()),
            "free": ", ".join(form.ring.constants),
            "field": self._details.get("field", ""),
            "roots": ", ".join(map(" = ".join, root_texts(form.ring).items())),
            "functions": ", ".join(function_values(form.ring)),
            "geometry": self._geometry_text(),
            "alphabet": ", ".join(w.text(text) for w in form.alphabet) or "empty",
            "one-forms": others
            if len(others) <= _LONGEST_LINE
            else f"{len(forms)}, in result.json",
            "basis": self._short_basis() if self._report.uniform else "",
            "engines": ", ".join(f"{name} {version}" for name, version in self.engines.items()),
            "notes": "; ".join(self._details.get("notes", [])),
        }
        table = (f"  {label:<9} {value}" for label, value in lines.items() if value)
        return "\n".join(["Canonical form found and certified.", *table])

    def _geometry_text(self) -> str:
        if "geometry" not in self._details:
            return ""
        from canonica_cas.epsform.periods.geometry import described, geometry_lines

        records = (described(g, self._gauge.form, series=False) for g in self._details["geometry"])
        return ("\n" + " " * 12).join(line for r in records for line in geometry_lines(r))

    def _short_basis(self) -> str:
        """The equations if they are few and short, and else their size."""
        from canonica_cas.results.writers.basis import basis_lines

        entries = sum(map(len, self._report.inverse.rows))
        if self.size <= _LARGEST_SHOWN and entries <= _MOST_ENTRIES_SHOWN:
            lines = list(basis_lines(self._numbered_report))
            if max(map(len, lines)) <= _LONGEST_EQUATION:
                return "\n            ".join(lines)
        return f"{entries} terms, in {result_folder.INVERSE}"

    def __repr__(self) -> str:
        letters = ", ".join(w.text(text) for w in self._gauge.form.alphabet)
        return f"<Result for {self.size} masters with the letters {letters}>"

    def _repr_latex_(self) -> str:
        from canonica_cas.algebra.sympy_bridge import latex

        eps = latex(self.regulator)
        if self.one_forms:
            return rf"$df' = {eps} \sum_l A_l\, \omega_l\; f'$"
        if self.size > _LARGEST_SHOWN:
            letters = r",\ ".join(map(latex, self.letters))
            return rf"$dg = {eps} \sum_l A_l\, d\log L_l\; g, \quad L_l \in \{{{letters}\}}$"
        pairs = zip(self.residues, self.letters, strict=True)
        terms = " + ".join(rf"{latex(a)} d\log\left({latex(letter)}\right)" for a, letter in pairs)
        return rf"$dg = {eps} \left[{terms or 0}\right] g$"

    def _sympy(self, value: Any) -> Any:
        from canonica_cas.algebra.sympy_bridge import matrix_to_sympy, to_sympy

        convert = to_sympy if isinstance(value, RationalFunction) else matrix_to_sympy
        return convert(value, self._symbols)

    @cached_property
    def _report(self) -> Report:
        native = is_from_mathematica(self._details.get("inputs", []))
        prefix = str(self._details.get("prefix", ""))
        uniform = bool(self._details.get("options", {}).get("uniform"))
        return Report(self._gauge, self._substitutions, self.masters, native, prefix, {}, uniform)

    @property
    def _numbered_report(self) -> Report:
        """Numbered afresh, ``f[2]`` of a partial result would not be the user's second master."""
        masters = covered_masters(self)
        if self.masters or max(masters, default=0) <= len(masters):
            return self._report
        return replace(self._report, masters=[f"f[{i}]" for i in masters])


def covered_masters(partial: Result) -> list[int]:
    """The masters of the input, counted from 1, that a partial result is about."""
    return sorted(i for sector in partial.sectors for i in sector)


def write_verdict(
    verdict: VerdictError, folder: PathLike, *, prefix: str = "", export: Sequence[str] = ()
) -> None:
    """Write the reasons, and any partial result under names of its own."""
    reasons = [asdict(reason) for reason in verdict.reasons]
    record = {"status": verdict.status, "reason": reasons[0], "reasons": reasons, **verdict.details}
    files = {}
    if (partial := verdict.partial) is not None:
        masters = covered_masters(partial)
        report = partial._numbered_report.readable()
        texts, refusals = result_folder.files_of(report, prefix, export)
        for refusal in refusals:
            warnings.warn(f"{folder}: {refusal}", stacklevel=2)
        files = {result_folder.PARTIAL + name: content for name, content in texts.items()}
        record = result_folder.with_plain_inverses(record, report)
        record |= result_folder.symbols_record(report)
        record["partial"] = {"masters": masters, **result_folder.form_record(report)}
        record["partial"] |= {"prefix": prefix} if prefix else {}
        plain = report.with_names(report.plain)
        record["partial"] |= result_folder.geometry_record(partial._details, plain)
    result_folder.write_folder(folder, files, record)
