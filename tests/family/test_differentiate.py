"""From a family's definition to the derivatives of its masters, and on to the system."""

import json
import re
import shutil
import subprocess

import pytest
import yaml
from support.common import COMMAND, CORPUS, EXAMPLES, cli, contents, rational, record_in
from support.faulty import program

from canonica_cas import EngineError, InputError, assemble, differentiate, read_system

BOX = EXAMPLES / "kira_pipeline"
FAMILIES, KINEMATICS = "integralfamilies.yaml", "kinematics.yaml"
BUBBLE = {
    "variables": ["s"],
    "masters": [[1, 0], [1, 1]],
    "propagators": ["k^2 - m2", "(k + p)^2 - m2"],
    "loop_momenta": ["k"],
    "external_momenta": ["p"],
    "kinematics": {"p*p": "s"},
    "scale_set_to_one": "m2",
}
ALL_SCALES = (KINEMATICS, "symbol_to_replace_by_one: m2", "")


@pytest.fixture
def box(tmp_path):
    """A copy of the example's configuration, after edits ``(file, old, new)``."""

    def edited(*edits):
        folder = shutil.copytree(BOX / "config", tmp_path / "config", dirs_exist_ok=True)
        for name, old, new in edits:
            text = (folder / name).read_text()
            assert old in text
            (folder / name).write_text(text.replace(old, new))
        return folder

    return edited


@pytest.fixture
def bubble(tmp_path):
    def changed(**keys):
        (path := tmp_path / "b_ub.json").write_text(json.dumps(BUBBLE | keys, indent="\t"))
        return path

    return changed


@pytest.fixture
def derivatives(tmp_path):
    """The text of derivatives.m, without blanks."""

    def written(family, masters=None, **options):
        differentiate(family, masters, **options).write(tmp_path / "out")
        return "".join((tmp_path / "out/derivatives.m").read_text().split())

    return written


def system_from(family, masters, table, out):
    differentiate(family, masters).write(out)
    return assemble(out / "derivatives.m", out / "masters", table, singular="none")


def test_the_bubble_by_hand(bubble, derivatives, form_path):
    """``p.d/dp (k + p)^2 = D_2 - D_1 + s``, and ``d/ds = p.d/dp / 2s``."""
    assert derivatives(bubble(), form=form_path) == (
        "{D[bub[1,0],s]->0,D[bub[1,1],s]->+(1/(2*s))*bub[0,2]+(-1/(2*s))*bub[1,1]+(-1/2)*bub[1,2]}"
    )
    found = differentiate(bubble())
    assert (found.masters, found.variables) == (("bub[1,0]", "bub[1,1]"), ("s",))
    assert found.integrals == (*found.masters, "bub[0,2]", "bub[1,2]")


def test_numerators_and_dots_are_differentiated(bubble, derivatives):
    assert derivatives(bubble(), ["bub[3,-2]"]) == (
        "{D[bub[3,-2],s]->+(-1/s)*bub[2,-1]+(1/s)*bub[3,-2]+(1)*bub[3,-1]}"
    )


def test_a_vacuum_family_in_a_mass_of_dimension_one(tmp_path, derivatives):
    (tmp_path / KINEMATICS).write_text("kinematics:\n  kinematic_invariants: [[no, 1]]\n")
    family = "{name: tad_1, loop_momenta: [k], propagators: [[k, no^2]]}"
    (tmp_path / FAMILIES).write_text(f"integralfamilies: [{family}]")
    assert derivatives(tmp_path, ["tad_1[1]"]).endswith("{D[tad_1[1],no]->+(2*no)*tad_1[2]}")
    (table := tmp_path / "table.m").write_text("{tad_1[2] -> (d - 2)/(2*no^2)*tad_1[1]}")
    system = system_from(tmp_path, ["tad_1[1]"], table, tmp_path / "out")
    assert system.matrices[0][0, 0] == rational(system.ring, "(2 - 2*eps)/no")


@pytest.mark.parametrize(
    "edits",
    [
        [(FAMILIES, '["k", "m2"]', '["k^2-m2", 0]')],
        [(FAMILIES, '["k", "m2"]', "[-k, m2]\t# after a tab")],
        [(FAMILIES, '["k+p1", 0]', '{bilinear: [["k", "k+2*p1"], "-m2"]}')],
        [(FAMILIES, "k-p4", "k+p1+p2+p3"), (FAMILIES, "[15]", "[b1111]\n    cut_propagators: []")],
        [(KINEMATICS, "[[p1+p2, p1+p2], s]", "[[p3, p4], s/2-m2]")],
        [(KINEMATICS, "[p4, -p1-p2-p3]", "[p1, -p2-p3-p4]")],
        [(KINEMATICS, ", p3, p4]", ", p3]"), (KINEMATICS, "momenta: []", "momenta: [p4]")],
        [(KINEMATICS, "- [[p1, p1], m2]", "- [[p1, p1], m2]\n    - [[p1+p3, p1+p3], 4*m2-s-t]")],
        [(KINEMATICS, "- [t, 2]", "- [t, 2]\n    - [unused, 2]")],
    ],
)
def test_other_spellings_of_one_family(box, derivatives, edits):
    assert derivatives(box(*edits), BOX / "masters") == derivatives(BOX, BOX / "masters")


def test_masters_of_several_families(box, derivatives, tmp_path):
    other = '  - name: "crossed"\n    loop_momenta: [l]\n    propagators:\n' + "".join(
        f'      - ["{q}", {mass}]\n'
        for q, mass in [("l-p4", 0), ("l+p1+p2", "m2"), ("l+p1", 0), ("l", "m2")]
    )
    config = box((FAMILIES, "integralfamilies:\n", "integralfamilies:\n" + other))
    text = derivatives(config, ["box[1,1,0,1]", "crossed[1,0,1,1]"])
    own = re.findall(r"\+(\(.*?\))\*box\[(.*?)\]", re.sub(r"D\[crossed.*?(?=,D|}$)", "", text))
    crossed = re.findall(r"\+(\(.*?\))\*crossed\[(.*?)\]", re.sub(r"D\[box.*?(?=,D)", "", text))
    assert len(own) == 18
    assert sorted(own) == sorted((c, ",".join(a.split(",")[::-1])) for c, a in crossed)
    reduce, export = yaml.safe_load((tmp_path / "out/jobs.yaml").read_text())["jobs"]
    assert reduce["reduce_sectors"]["reduce"] == [
        {"topologies": ["box"], "sectors": [11], "r": 4, "s": 1},
        {"topologies": ["crossed"], "sectors": [13], "r": 4, "s": 1},
    ]
    assert export["kira2math"]["target"] == [["box", "integrals"], ["crossed", "integrals"]]


@pytest.mark.parametrize("kinematics", [{"p*p": "s"}, {"(2*p)**2": "4*s"}])
def test_a_json_family_is_written_out_for_kira(bubble, derivatives, tmp_path, kinematics):
    from_json = derivatives(bubble(kinematics=kinematics))
    before = contents(tmp_path / "out")
    assert derivatives(tmp_path / "out", tmp_path / "out/masters") == from_json
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ((FAMILIES, "k+p1+p2", "k+2*p1"), r"families.yaml:7:7: .*incomplete: they span 3 of the 4"),
        ((FAMILIES, '"k+p1", 0', '"k+q", 0'), r"families.yaml:8:13: .*\bq\b"),
        ((FAMILIES, '"k+p1", 0', '"k+m2", 0'), "is not linear in the scalar products"),
        ((FAMILIES, '"k+p1", 0', '"k^4", 0'), "is not linear in the scalar products"),
        ((FAMILIES, '"k+p1", 0', '"1/k^2", 0'), "is not linear in the scalar products"),
        ((FAMILIES, '"k+p1", 0', '"k+p1"'), "expected a pair"),
        ((FAMILIES, "[k]", "[p1]"), "p1 is declared twice"),
        ((FAMILIES, "[k]", "[]"), "no loop momentum"),
        ((FAMILIES, "[15]", "[15]\n    symbolic_ibp: [1]"), "symbolic indices"),
        ((FAMILIES, "[15]", "[15]\n    name: other"), "name is given twice"),
        ((FAMILIES, '"box"', "!!python/name:os.getcwd ''"), "the tag .* is not read"),
        ((FAMILIES, "[15]", "[15"), r"families.yaml:\d+:\d+: .*expected"),
        ((FAMILIES, "[15]", "[" * 700), "nested too deeply"),
        ((FAMILIES, "[15]", "\x01"), "characters are not allowed"),
        ((KINEMATICS, "p3], t]", "p3], 4*m2-s]"), "the Gram determinant of p1, p2, p3 vanishes"),
        ((KINEMATICS, "    - [[p4, p4], m2]\n", ""), r"do not determine p1\*p3"),
        ((KINEMATICS, "[[p4, p4], m2]", "[[p1, p1], s]"), "kinematics.yaml:13:9: .* contradicts"),
        ((KINEMATICS, "-p1-p2-p3", "-p1-p2-s"), "expected a sum of the other external momenta"),
        ((KINEMATICS, "_one: m2", "_one: M2"), "M2 is not one of the kinematic_invariants"),
        ((KINEMATICS, "symbol_to", "symbols_to"), "unknown key 'symbols_to_replace_by_one'"),
        ((KINEMATICS, "[t, 2]", "[d, 2]"), "d is the dimension"),
    ],
)
def test_a_faulty_configuration_is_refused(box, edit, words):
    with pytest.raises(InputError, match=words):
        differentiate(box(edit), BOX / "masters")


@pytest.mark.parametrize(
    ("keys", "masters", "words"),
    [
        ({"propagators": ["k^2 - m2"]}, ["bub[1]"], r"incomplete: .* and not p\*k"),
        ({"propagators": ["k^2", "(k+p)^2", "k*p"]}, ["bub[1,1,0]"], "linearly dependent"),
        ({"kinematics": {"p*p": "0"}}, None, "the Gram determinant of p vanishes"),
        ({"variables": ["s", "m2"]}, None, "m2 is declared twice"),
        ({"variables": []}, None, "no invariant is left"),
        ({"masters": []}, None, "name them with --masters"),
        ({"masters": [[1, 0.5]]}, None, "expected an integer"),
        ({}, ["box[1,1]"], r"box\[1,1\] belongs to another family; those defined are bub"),
        ({}, ["bub[1,1,0]"], "needs 2 integer indices"),
        ({}, ["bub[1,n]"], "needs 2 integer indices"),
    ],
)
def test_a_faulty_family_or_master_is_refused(bubble, keys, masters, words):
    with pytest.raises(InputError, match=words):
        differentiate(bubble(**keys), masters)


@pytest.mark.parametrize("answer", ["nonsense", "row(7)*J(1,1)*rat(1,1)", "row(0)*J(1)*rat(1,1)"])
def test_a_wrong_answer_of_form_is_noticed(bubble, tmp_path, answer):
    form = program(tmp_path / "form", f"echo FORM 4.3; echo '{answer} end-of-answer' > answer")
    with pytest.raises(EngineError, match="FORM's answer cannot be read"):
        differentiate(bubble(), form=form)


def test_the_command(bubble, tmp_path):
    out = tmp_path / "out"
    done = cli("differentiate", bubble(), "-o", out, "--keep-scripts", "--limit", "seconds=100")
    assert done.stdout == f"2 masters in s, written to {out}\n  4 integrals to reduce\n"
    assert (out / "integrals").read_text() == "bub[1,0]\nbub[1,1]\nbub[0,2]\nbub[1,2]\n"
    assert (out / "masters").read_text() == "bub[1,0]\nbub[1,1]\n"
    assert len(list(out.glob("scripts/differentiate-*.frm"))) == 1


def test_the_users_own_files_are_not_replaced(box, tmp_path):
    config = box()
    (masters := tmp_path / "masters").write_text("box[1,1,1,1]  # 15\n")
    before = contents(tmp_path)
    done = cli("differentiate", config, "--masters", masters, "-o", tmp_path)
    assert (done.returncode, contents(tmp_path)) == (2, before)
    assert "the output would replace this input" in done.stderr
    found = differentiate(config, ["box[1,1,1,1]"])
    (tmp_path / "jobs.yaml").write_text("jobs: []\n")
    with pytest.raises(InputError, match=r"jobs\.yaml: the output would replace it"):
        found.write(tmp_path)
    (tmp_path / "jobs.yaml").unlink()
    found.write(tmp_path)
    assert contents(config) == contents(BOX / "config")


class TestScaling:
    """The table of a family with all its scales must obey the scaling relation."""

    TABLE = "{bub[0,2] -> (d-2)/(2*m2)*bub[1,0], bub[2,0] -> bub[0,2], bub[2,1] -> bub[1,2],"
    DOT = "bub[1,2] -> ((d-3)*bub[1,1] - (d-2)/(2*m2)*bub[1,0])/(4*m2-s)}"

    def system(self, bubble, tmp_path, table):
        (path := tmp_path / "table.m").write_text(table)
        family = bubble(variables=["s", "m2"], scale_set_to_one=None)
        return system_from(family, None, path, tmp_path / "out")

    @pytest.mark.parametrize("d", ["d", "(4-2*eps)", "(2-2*eps)"])
    def test_the_right_table_passes(self, bubble, tmp_path, d):
        system = self.system(bubble, tmp_path, (self.TABLE + self.DOT).replace("d", d))
        dimension = "4-2*eps" if d == "d" else d
        assert system.matrices[1][0, 0] == rational(system.ring, f"({dimension}-2)/(2*m2)")

    @pytest.mark.parametrize(("old", "new"), [("m2", "1"), ("d-3", "3-d"), ("d-2", "d")])
    def test_a_wrong_table_is_refused(self, bubble, tmp_path, old, new):
        with pytest.raises(InputError, match=r"bub\[1,[01]\] does not scale with its mass"):
            self.system(bubble, tmp_path, (self.TABLE + self.DOT).replace(old, new))

    def test_a_wrong_dimension_is_reported(self, box):
        with pytest.warns(UserWarning, match="does not have the mass dimension 2"):
            differentiate(box(ALL_SCALES, (KINEMATICS, "[t, 2]", "[t, 1]")), BOX / "masters")


def test_the_example(tmp_path):
    folder = shutil.copytree(BOX, tmp_path / "example")
    make = ["make", f"CANONICA={' '.join(COMMAND)}"]
    subprocess.run(make, cwd=folder, check=True, capture_output=True)
    assert record_in(folder / "canonical")["status"] == "canonical"
    basis = (folder / "canonical/basis.m").read_text()
    assert {*re.findall(r"box\[.*?\]", basis)} == {*(BOX / "masters").read_text().split()}
    # The massless bubble in t is (-t)^-eps, and the massive one in s obeys the textbook equation.
    system = read_system(folder / "system.m", singular="none")
    assert system.matrices[1][2, 2] == rational(system.ring, "-eps/t")
    assert system.matrices[0][1, 0] == rational(system.ring, "(2*eps-2)/(s*(s-4))")


@pytest.mark.skipif(CORPUS is None, reason="CANONICA_CAS_CORPUS is not set")
@pytest.mark.parametrize("name", ["box1_bhabha", "dbox_bhabha"])
def test_the_corpus_is_reproduced_from_json_and_from_kiras_files(name, tmp_path):
    stem, first, second = CORPUS / "derived" / name, tmp_path / "json", tmp_path / "kira"
    system = system_from(stem.with_suffix(".json"), None, stem.with_suffix(".table.m"), first)
    expected = read_system(stem.with_suffix(".m"), variables="s,t", singular="none")
    assert system.matrices == expected.matrices
    differentiate(first / "config", first / "masters").write(second)
    assert contents(second) == contents(first)
