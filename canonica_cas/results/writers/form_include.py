"""A result for ``#include`` in FORM; docs/how-to/form.md describes it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cache, partial

from flint import fmpq, fmpz

from canonica_cas.algebra.functions import function_values
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import Polynomial, coefficients, content
from canonica_cas.algebra.radicals import radicand_values, root_texts
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.rendering import render
from canonica_cas.errors import InputError
from canonica_cas.readers.syntax.integrals import parts_of
from canonica_cas.readers.syntax.spelling import changed, identifier, spellings, unused
from canonica_cas.results.report import Report, spelled_master

OWN_NAMES = ("T", "Tinv", "A", "Letter", "Dlog", "f", "g")
_WITH_ROOTS = ("Radicand", "DRoot")
_LINE = re.compile(r".{70,}?(?<=\w)(?=[-+])|.+")
_DEFAULT_TERM_WORDS = 40_000
_WORD_BITS = 32


def check_prefix(prefix: str) -> None:
    if not re.fullmatch(r"(?:[A-Za-z][A-Za-z0-9]*)?", prefix):
        raise InputError(f"the prefix must be a letter, then letters and digits, not {prefix!r}")


def form_name(name: str, taken: Sequence[str]) -> str:
    """FORM takes other names in square brackets."""
    name = re.sub(r"\\\[(\w+)\]", r"\1", name)
    if name.isascii() and name.isalnum() and name not in taken:
        return name
    return f"[{name if re.fullmatch(r'[][A-Za-z0-9_,]+', name) else identifier(name)}]"


class FormWriter:
    """Rational functions as ``rat(n,d)``. Roots stand outside, so a value has one spelling.

    ``roots`` has the radicands by the symbols for their roots, and ``longest`` the size of the
    longest function so far, in FORM's words. The symbols for roots avoid those ``taken``.
    """

    def __init__(self, ring: Ring, names: Sequence[str], taken: Collection[str] = ()) -> None:
        self.ring, radicands = ring, ring.field.radicands
        self.names = [*names, *(_root_name(r, taken) for r in radicands)]
        self.roots = {_root_name(abs(r), taken): fmpz(abs(r)) for r in radicands if r != -1}
        self.longest = 0
        self._words_below = cache(lambda powers: self._words(ring.expand(dict(powers))))
        self._norm = cache(lambda factor: ring.norm(factor.poly))
        self._bracketed = cache(lambda factor: _bracketed(self.polynomial(self._norm(factor)[0])))

    def polynomial(self, poly: Polynomial) -> str:
        return self.ring.spell(str(poly).replace(" ", ""), self.names)

    def rational(self, value: RationalFunction) -> str:
        if (number := value.as_number()) is not None:
            self.longest = max(self.longest, self._words(value.num))
            return str(number)
        ring, numerator = self.ring, value.num
        for factor, power in value.den.items() if ring.roots else ():
            numerator = ring.reduce(numerator * self._norm(factor)[1] ** power)
        factors = [self._bracketed(f) + f"^{k}" * (k > 1) for f, k in sorted(value.den.items())]
        parts = [("", numerator)]
        for root in (*ring.radicands, *ring.roots):
            parts = [
                (roots + f"{self.names[root]}*" * k, part)
                for roots, poly in parts
                for k, part in enumerate(coefficients(poly, root))
                if part
            ]
        terms = []
        for roots, part in parts:
            scale = content(part).q
            denominator = "*".join([str(scale)] * (scale != 1 or not factors) + factors)
            terms.append(f"{roots}rat({self.polynomial(part * scale)},{denominator})")
        words = self._words(numerator) + self._words_below(frozenset(value.den.items()))
        self.longest = max(self.longest, words)
        return "\n    ".join(_LINE.findall(" + ".join(terms)))

    def entries(self, matrix: Matrix) -> list[tuple[int, int, str]]:
        return [(i + 1, j + 1, self.rational(value)) for i, j, value in matrix.entries()]

    def _words(self, poly: Polynomial) -> int:
        bits = sum(map(fmpq.height_bits, poly.coeffs()))
        return len(poly) * (2 * len(self.ring.names) + 8) + 2 * int(bits) // _WORD_BITS


def _bracketed(text: str) -> str:
    return f"({text})" if "+" in text or "-" in text else text


def _root_name(radicand: int, taken: Collection[str] = ()) -> str:
    if radicand == -1:
        return "i_"
    digits = fmpz(abs(radicand))
    name = f"[sqrt({digits})]" if f"sqrt{digits}" in taken else f"sqrt{digits}"
    return "i_*" * (radicand < 0) + name


def form_names(report: Report, prefix: str = "") -> tuple[dict[str, str], dict[str, str]]:
    """The spellings of the symbols, and of the masters' words. Every include has these."""
    roots = (_root_name(abs(r)) for r in report.ring.field.radicands if r != -1)
    own = OWN_NAMES + _WITH_ROOTS * bool(report.ring.radicals)
    own += ("DFunction",) * bool(report.ring.functions)
    taken = ["rat", *roots, *(prefix + name for name in own)]
    names = spellings(report.symbols, partial(form_name, taken=taken))
    heads = {parts_of(master)[0] for master in report.masters}
    # Masters that the user calls f keep that name.
    taken = [name for name in (*taken, *names.values()) if name != prefix + "f" or "f" not in heads]
    return names, spellings(report.words, partial(form_name, taken=taken))


def include_text(report: Report, prefix: str = "") -> str:
    check_prefix(prefix)
    ring, form = report.ring, report.gauge.form
    size = report.gauge.transformation.height
    names, words = form_names(report, prefix)
    heads = {parts_of(master)[0] for master in report.masters}
    used = {*names.values(), *words.values()}
    writer = FormWriter(ring, [names[name] for name in ring.names])

    masters = [spelled_master(master, words) for master in report.masters]

    def slopes(components: Iterable[RationalFunction]) -> list[tuple[int, str]]:
        return [(v, writer.rational(value)) for v, value in enumerate(components, 1) if value]

    radicands, texts = radicand_values(ring), root_texts(ring)
    radicals = [
        {
            "name": names[name],
            "text": texts[name].replace(" ", ""),
            "square": writer.rational(square),
            "inverse": writer.rational(square.inverse()),
            "slopes": slopes(map(RationalFunction.symbol(ring, k).derivative, ring.axes)),
        }
        for k, (name, square) in zip(ring.radicands, radicands.items(), strict=True)
    ]
    rational = {
        old: new
        for old, new in report.substitutions.items()
        if not any(new.depends_on(root) for root in ring.roots)
    }
    changes = [
        {
            "old": names[old],
            "top": writer.polynomial(new.num),
            "bottom": writer.polynomial(ring.expand(new.den)),
            "p": unused(f"{prefix}top{k}", used),
            "q": unused(f"{prefix}bottom{k}", used),
        }
        for k, (old, new) in enumerate(rational.items(), 1)
    ]
    tables = {
        "transformation": writer.entries(report.gauge.transformation),
        "inverse": writer.entries(report.inverse),
        "residues": [writer.entries(residue) for residue in form.residues.values()],
        "letters": [writer.rational(w.value) for w in form.alphabet],
        "functions": {names[name]: slopes(some) for name, some in function_values(ring).items()},
        "dlogs": [slopes(w.components) for w in form.residues],
    }
    term_words = 4 * writer.longest
    return render(
        "form/canonical.inc.j2",
        P=prefix,
        k=unused(prefix + "row", used),
        size=size,
        variables=[names[name] for name in ring.variables],
        regulator=names[ring.regulator],
        symbols=[new for old, new in names.items() if old not in radicands],
        families=[words[word] for word in report.words if word not in heads],
        heads=[words[word] for word in report.words if word in heads] or [prefix + "f"],
        masters=masters or [f"{prefix}f({i + 1})" for i in range(size)],
        renamed=changed(words | names),
        roots=writer.roots,
        radicals=radicals,
        changes=changes,
        unchanged=[names[old] for old in report.substitutions if old not in rational],
        reused=not rational.keys().isdisjoint(ring.names),
        term_words=term_words if term_words > _DEFAULT_TERM_WORDS else 0,
        **tables,
    )
