"""The published systems, through the command line and the independent check beside them."""

import re

import pytest
from support.common import CORPUS, cli, corpus_cases, corpus_input, rational, record_in, verify_case

from canonica_cas import Result
from canonica_cas.algebra.ring import Ring
from canonica_cas.readers.syntax.words import field_of, names_in


def alphabet(ring, texts):
    return {letter for text in texts for letter in rational(ring, text).inverse().den}


@pytest.mark.parametrize("case", corpus_cases(lambda case: case["status"] == "canonical"))
def test_canonical(case, tmp_path):
    run = cli("transform", *corpus_input(case), "-o", tmp_path)
    assert run.returncode == 0, run.stderr
    record = verify_case(case, tmp_path)
    assert {"singular", "form", "flint"} >= set(record["engines"]) >= {"flint"}
    assert Result.load(tmp_path).size == len(record["residues"][0])
    if "alphabet" in case:
        everything = ",".join([*case["alphabet"], *record["letters"]])
        parameters = sorted(names_in(everything) - set(case["variables"]))
        ring = Ring.of(case["variables"], "eps", parameters, field_of(everything))
        assert alphabet(ring, record["letters"]) == alphabet(ring, case["alphabet"])
        assert len(record["letters"]) == len(case["alphabet"])
    if "thesis_seconds" in case:
        assert not re.search(r"\d{5}", str(record["residues"]))


@pytest.mark.parametrize("case", corpus_cases(lambda case: "thesis_seconds" in case))
def test_no_trace_of_the_base_point(case, tmp_path):
    for seed in 1, 2:
        flags = "--seed", seed, "--algebra", "flint", "-o", tmp_path / str(seed)
        assert cli("transform", *corpus_input(case), *flags).returncode == 0
    first, second = (Result.load(tmp_path / name)._gauge.transformation for name in "12")
    assert set(map(repr, first.denominator())) == set(map(repr, second.denominator()))


@pytest.mark.parametrize("case", corpus_cases(lambda case: case["status"] == "impossible"))
def test_impossible(case, tmp_path):
    run = cli("transform", *corpus_input(case), "-o", tmp_path)
    record = record_in(tmp_path)
    assert (run.returncode, record["status"]) == (3, "impossible")
    assert record["reason"]["kind"] == case["reason"]
    assert not (tmp_path / "transformation.m").exists()
    if splitting := re.search(r"splitting type \((.*?)\)", case.get("note", "")):
        assert record["reason"]["witness"]["splitting_type"] == list(
            map(int, splitting[1].split(","))
        )
    if case["name"] == "kite":
        assert (record["reason"]["masters"], record["partial"]["masters"]) == (
            [5, 6],
            [1, 2, 3, 4, 7],
        )


@pytest.mark.parametrize("case", corpus_cases(lambda case: case["needs"] == "rationalize"))
def test_rationalize(case, tmp_path):
    assert cli("transform", *corpus_input(case), "--rationalize", "-o", tmp_path).returncode == 0
    assert verify_case(case, tmp_path)["inverse_substitutions"]


@pytest.mark.parametrize("case", corpus_cases(lambda case: case["status"] == "invalid"))
def test_not_integrable(case, tmp_path):
    for arguments in corpus_input(case), [CORPUS / case["file"]]:
        run = cli("transform", *arguments, "-o", tmp_path)
        assert run.returncode == 2
        assert re.search(r"variables x and y, entry \(25, \d+\)", run.stderr)
        assert "25, 27, 28, 32, 33, 34, 35, 36" in run.stderr
