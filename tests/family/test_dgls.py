"""Kira's own derivatives, in the layout that its source writes."""

import pytest
from support.common import EXAMPLES, rational

from canonica_cas import InputError, assemble

pytestmark = pytest.mark.filterwarnings("ignore:.*derive_dgl")

MASTERS = ["bub[1,0]", "bub[1,1]"]
TABLE = EXAMPLES / "form_pipeline/table.inc"
TADPOLE = "bub[1,0]*(1)\n\n"
BUBBLE = "bub[0,2]*(1/2*s^(-1))\nbub[1,1]*(-1/2*s^(-1))\nbub[1,2]*(-1/2)\nbub[1,1]*(1)\n\n"
TIMES_S = "bub[0,2]*(1/2)\nbub[1,1]*(-1/2)\nbub[1,2]*(-1/2*s)\nbub[1,1]*(s)\n\n"


@pytest.fixture
def assembled(tmp_path):
    def read(text, masters=MASTERS, table=TABLE, **options):
        (tmp_path / "dgls").write_text(text)
        return assemble(tmp_path / "dgls", masters, table, singular="none", **options)

    return read


@pytest.mark.parametrize("text", [TADPOLE + BUBBLE, TIMES_S + TADPOLE.strip()])
def test_the_last_line_of_a_block_is_the_request(assembled, text):
    with pytest.warns(UserWarning, match="chain rule"):
        system = assembled(text)
    expected = [["0", "0"], ["(2*eps-2)/(s*(s-4))", "(2-eps*s)/(s*(s-4))"]]
    assert system.matrices[0].to_lists() == [
        [rational(system.ring, e) for e in r] for r in expected
    ]


def test_the_blocks_of_a_master_follow_the_variables(assembled, tmp_path):
    (table := tmp_path / "table.m").write_text("{f[2] -> (d - 4)*f[1]}")
    system = assembled("f[2]*(1/y)\nf[1]*(1)\n\nf[1]*(1)\n", ["f[1]"], table, variables="y,x")
    assert [a[0, 0] for a in system.matrices] == [rational(system.ring, "-2*eps/y"), 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BUBBLE, r"bub\[1,0\] has 0 derivatives, but another master 1"),
        (TADPOLE + "bub[1,1]*(1)\nbub[1,2]*(s)\n", r"dgls:4:1: .*bub\[1,2\] is not one of the"),
        (TADPOLE + BUBBLE + "bub[1,1]\n", "dgls:8:1: expected a line like"),
        (TADPOLE + BUBBLE.replace("-1/2)", "-1/2?)"), "dgls:5:15: "),
    ],
)
def test_a_faulty_file_is_refused(assembled, text, words):
    with pytest.raises(InputError, match=words):
        assembled(text)
