"""Polynomials that go to FLINT's parser, and the short ways to the names in a text."""

import pytest
from support.common import rational

from canonica_cas import InputError
from canonica_cas.algebra.ring import Ring
from canonica_cas.readers.syntax.words import words_in


@pytest.mark.parametrize("variables", [["x", "y"], ["y", "x"]])
@pytest.mark.parametrize("blank", ["", " ", "\n     ", "\t", " \f"])
def test_blanks_and_the_order_of_the_names_change_nothing(variables, blank):
    ring = Ring.of(variables)
    x, y, eps = (ring.gens[ring.names.index(name)] for name in ("x", "y", "eps"))
    tokens = ["3", "*", "x", "^", "2", "-", "(", "y", "+", "eps", ")", "^", "3"]
    assert rational(ring, blank.join(tokens)).num == 3 * x**2 - (y + eps) ** 3
    assert rational(ring, blank.join([*tokens, "/", "2"])).num == 3 * x**2 - (y + eps) ** 3 / 2


def test_a_line_break_does_not_join_two_numbers():
    with pytest.raises(InputError, match="two numbers in a row"):
        rational(Ring.of(["x"]), "x + 1\n2")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("(x1 - 2*eps)/(3),y,(I)", {"x1", "eps", "y", "I"}),
        ("2x,rat(a,b)", {"x", "a", "b"}),
        (r"m_1*\[Epsilon],x(1 + y)", {"m_1", r"\[Epsilon]", "x", "y"}),
        ("s[1,2],t", {"s[1,2]", "t"}),
    ],
)
def test_the_names_in_a_text(text, words):
    assert words_in(text) == words


@pytest.mark.parametrize("sign", "*+")
def test_no_name_of_a_long_text_is_lost_or_cut(sign):
    names = {f"m{k}x" for k in range(20_000)}
    assert words_in(sign.join(f"{name}^2" for name in sorted(names))) == names
