"""What ``evolve`` returns, and its files; docs/how-to/evolve.md describes them."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from flint import acb, acb_mat

from canonica_cas.errors import InputError
from canonica_cas.runtime.files import replace_files
from canonica_cas.runtime.options import PathLike
from canonica_cas.solution.general.ball_series import ZERO, BallSeries
from canonica_cas.solution.general.problem import Masters
from canonica_cas.solution.writers import records

Coefficients: TypeAlias = list[dict[int, acb] | None]

SCAN = "scan.csv"
FILES = (records.EVOLUTION, records.VALUES, SCAN)
_SCAN_FORMAT = 1
_MOST_LINES = 200


@dataclass(frozen=True, repr=False, eq=False)
class Evolution:
    """The numbers that ``evolve`` has found, as balls that contain the true values."""

    _found: list[Masters]
    _names: Sequence[str]
    _points: Sequence[dict[str, str]]
    _order: int
    _digits: int
    _file: str
    _details: dict[str, Any]

    @property
    def lowest(self) -> int:
        """The power of eps with which ``orders`` starts."""
        rows = (row for masters in self._found for row in masters if row)
        return min(0, self._order, *(x.valuation for row in rows for x in row.values()))

    @property
    def orders(self) -> list[acb_mat]:
        """``U_k`` with ``f(end) = sum_k eps^k U_k f(start)``, for a run without conditions."""
        if self._file != records.EVOLUTION:
            raise InputError("a run with conditions has values, and no matrices")
        rows, columns, zero = self._found[0], range(len(self._names)), ZERO
        return [
            acb_mat([[(row or {}).get(j, zero).terms.get(k, 0) for j in columns] for row in rows])
            for k in range(self.lowest, self._order + 1)
        ]

    @property
    def scan(self) -> list[Coefficients]:
        """``values`` for each of the points."""
        if self._file == records.EVOLUTION:
            raise InputError("a run without conditions has matrices, and no values")
        return [[None if row is None else self._dense(row) for row in at] for at in self._found]

    @property
    def values(self) -> Coefficients:
        """For each master, its Laurent coefficients by order; None if it has no limit."""
        if self._file == SCAN:
            raise InputError("a scan has the values for each of its points in scan")
        return self.scan[0]

    def write(self, folder: PathLike) -> None:
        """Write ``evolution.json``, ``values.json`` or ``scan.csv``."""
        if self._file == records.EVOLUTION:
            content = records.evolution_text(
                self.orders, self._digits, **self._details, lowest=self.lowest
            )
        elif self._file == records.VALUES:
            content = records.values_text({"f": self.values}, self._digits, **self._details)
        else:
            content = self._csv()
        replace_files(folder, {self._file: content})

    def summary(self) -> str:
        """The numbers, or the first of them."""
        lines = list(self._lines())
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES} more lines"]
        return "\n".join(["Evolved.", *(f"  {line}" for line in lines)])

    def __repr__(self) -> str:
        return f"<Evolution of {len(self._names)} masters to {len(self._points)} point(s)>"

    def _dense(self, row: dict[int, BallSeries]) -> dict[int, acb]:
        series = row.get(0, ZERO)
        end = min(series.precision, self._order + 1)
        return {k: series.terms.get(k, acb(0)) for k in range(min(series.valuation, end - 1), end)}

    def _power(self, k: int) -> str:
        return "" if "eps" in self._details else f"eps^{k:<2}  "

    def _lines(self) -> Iterator[str]:
        if self._file == records.EVOLUTION:
            yield "f(to) = U f(from)"
            for k, u in enumerate(self.orders, self.lowest):
                entries = (
                    (i, *item) for i, row in enumerate(u.tolist(), 1) for item in enumerate(row, 1)
                )
                for i, j, x in (entry for entry in entries if not entry[2].contains(0)):
                    yield f"U[{i},{j}]  {self._power(k)}{records.number_text(x, self._digits)}"
            return
        width = max(map(len, self._names))
        for point, masters in zip(self._points, self.scan, strict=True):
            yield "at " + ",".join(f"{name}={value}" for name, value in point.items())
            for name, orders in zip(self._names, masters, strict=True):
                if orders is None:
                    yield f"{name:<{width}}  has no limit"
                    continue
                first = min(
                    (k for k, x in orders.items() if not x.contains(0)), default=max(orders)
                )
                for k, x in (item for item in orders.items() if item[0] >= first):
                    yield f"{name:<{width}}  {self._power(k)}{records.number_text(x, self._digits)}"

    def _csv(self) -> str:
        scan, out = self.scan, io.StringIO()
        radius = records.radius_text(
            x for at in scan for orders in at if orders for x in orders.values()
        )
        header = {"format": _SCAN_FORMAT, **self._details, "digits": self._digits, "radius": radius}
        out.write(f"# {json.dumps(header)}\n")
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow([*self._points[0], "master", "order", "real", "imaginary"])
        for point, masters in zip(self._points, scan, strict=True):
            for name, orders in zip(self._names, masters, strict=True):
                cells = [[k, *records.pair(x, self._digits)] for k, x in (orders or {}).items()]
                writer.writerows(
                    [*point.values(), name, *row] for row in cells or [["", "nan", "nan"]]
                )
        return out.getvalue()
