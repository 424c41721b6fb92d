"""Sparse Gaussian elimination, over the rational functions or over a residue field."""

from __future__ import annotations

from collections.abc import Iterable
from heapq import heapify, heappop, heappush
from typing import Protocol

from canonica_cas.algebra.matrix import Row
from canonica_cas.algebra.rational import RationalFunction


class Field(Protocol):
    """A field whose elements are represented by rational functions."""

    def reduce(self, value: RationalFunction) -> RationalFunction:
        """The representative of a value."""

    def invert(self, value: RationalFunction) -> RationalFunction:
        """The inverse of a representative that is not zero."""


class Echelon:
    """A subspace, kept as rows that start with a 1, each in a different column, its pivot."""

    def __init__(self, vectors: Iterable[Row] = (), field: Field | None = None) -> None:
        self.field = field
        self._tails: dict[int, Row] = {}
        self._one: RationalFunction | None = None
        for vector in vectors:
            self.insert(vector)

    def __len__(self) -> int:
        return len(self._tails)

    def remainder(self, vector: Row) -> Row:
        """The vector that differs from ``vector`` by the subspace and is zero at every pivot."""
        rest = dict(vector)
        pending = [j for j in rest if j in self._tails]
        heapify(pending)
        while pending:
            pivot = heappop(pending)
            if pivot not in rest:
                continue
            weight = -rest.pop(pivot)
            for j, entry in self._tails[pivot].items():
                change = self._times(weight, entry)
                if j not in rest:
                    rest[j] = change
                    if j in self._tails:
                        heappush(pending, j)
                elif value := rest[j] + change:
                    rest[j] = value
                else:
                    del rest[j]
        return rest

    def insert(self, vector: Row) -> bool:
        """Add a vector to the subspace; False if it was there already."""
        rest = self.remainder(vector)
        if rest:
            self.adopt(rest)
        return bool(rest)

    def adopt(self, remainder: Row) -> None:
        """Add a remainder that is not zero."""
        pivot = min(remainder)
        lead = remainder[pivot]
        self._one = self._one or RationalFunction.number(lead.ring, 1)
        tail = {j: value for j, value in remainder.items() if j != pivot}
        if tail:
            scale = self.field.invert(lead) if self.field else lead.inverse()
            tail = {j: self._times(scale, value) for j, value in tail.items()}
        self._tails[pivot] = tail

    def basis(self) -> dict[int, Row]:
        """The reduced echelon basis, by increasing pivot."""
        for pivot in sorted(self._tails, reverse=True):
            self._tails[pivot] = self.remainder(self._tails[pivot])
        one = self._one
        return {p: {p: one, **self._tails[p]} for p in sorted(self._tails) if one}

    def _times(self, a: RationalFunction, b: RationalFunction) -> RationalFunction:
        return self.field.reduce(a * b) if self.field else a * b
