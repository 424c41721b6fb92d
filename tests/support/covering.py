"""A pairwise covering array, and a way to see where the tasks of a run are done."""

import os
from itertools import combinations, product


def pairs_in(row):
    return {frozenset(pair) for pair in combinations(row.items(), 2)}


def all_pairs(factors):
    return [
        frozenset({(first, a), (second, b)})
        for first, second in combinations(factors, 2)
        for a, b in product(factors[first], factors[second])
    ]


def covering_array(factors, excluded=()):
    """Rows with a value per factor, in which every pair of values meets but the ``excluded``."""
    missing, rows = [pair for pair in all_pairs(factors) if pair not in excluded], []
    while missing:
        row = dict(missing[0])
        for name in (name for name in factors if name not in row):
            choices = ({**row, name: value} for value in factors[name])
            allowed = (choice for choice in choices if pairs_in(choice).isdisjoint(excluded))
            row = max(allowed, key=lambda choice: len(pairs_in(choice).intersection(missing)))
        rows.append({name: row[name] for name in factors})
        missing = [pair for pair in missing if pair not in pairs_in(row)]
    return rows


def with_process(function, *arguments):
    return os.getpid(), function(*arguments)
