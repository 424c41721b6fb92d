"""The arithmetic of the certificate's denominators, against plain lists and numbers."""

from math import prod

import pytest
from hypothesis import given
from hypothesis import strategies as st

from canonica_cas import EngineError
from canonica_cas.backends.nesting import Nesting
from canonica_cas.backends.packed_powers import largest, packed, unpacked

FIELDS = 5
PRIMES = [2, 3, 5, 7, 11]


def vectors(powers):
    return st.lists(st.lists(powers, min_size=FIELDS, max_size=FIELDS), min_size=1, max_size=7)


def pack(powers):
    return sum(packed(field, power) for field, power in enumerate(powers))


def unpack(number):
    return [dict(unpacked(number)).get(field, 0) for field in range(FIELDS)]


@given(vectors(st.integers(-2, 2) | st.integers(1 - 2**31, 2**31 - 1)))
def test_sums_and_maxima_are_taken_field_by_field(rows):
    numbers, columns = list(map(pack, rows)), list(zip(*rows, strict=True))
    assert unpack(sum(numbers)) == list(map(sum, columns))
    assert unpack(largest(numbers, FIELDS)) == list(map(max, columns))


@pytest.mark.parametrize("power", [2**31, -(2**31)])
def test_a_power_that_could_reach_the_next_field_is_refused(power):
    with pytest.raises(EngineError, match="cannot hold the power"):
        packed(0, power)


@given(vectors(st.integers(0, 3)), st.sets(st.integers(0, FIELDS - 1)))
def test_the_nested_sum_is_the_sum(rows, monomials):
    least = list(map(min, zip(*rows, strict=True)))
    rows = [[power - low for power, low in zip(row, least, strict=True)] for row in rows]
    nesting = Nesting({field: f"$f{field}" for field in range(FIELDS)}, monomials)
    steps = nesting.assignments((f"{k - 3:+}*$p", pack(row)) for k, row in enumerate(rows))
    values = {"p": 13} | {f"f{field}": prime for field, prime in enumerate(PRIMES)}
    exec("\n".join(steps).replace("$", "").replace("^", "**"), values)
    terms = ((k - 3) * 13 * prod(map(pow, PRIMES, row)) for k, row in enumerate(rows))
    assert values["s0"] == sum(terms)
