"""The search for a change of variables: its budget, what it leaves, and what it prints."""

import json
import signal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.common import CORPUS, EXAMPLES, cli, system_of
from test_changes import obeys_the_chain_rule, with_roots

from canonica_cas import ImpossibleError, Limits, UndecidedError, read_system, transform
from canonica_cas.api import pipeline
from canonica_cas.api.inspection import inspect
from canonica_cas.variables import alphabets, budget
from canonica_cas.variables import proposal as roots

KALLEN = "x**2 + y**2 + z**2 - 2*x*y - 2*x*z - 2*y*z"
LONG = "1 + 2*x*y + 3*x^2*y + 5*x*y^2 + 7*x^3*y + 11*x*y^3 + 13*x^4 + 17*y^4"
needs_corpus = pytest.mark.skipif(CORPUS is None, reason="CANONICA_CAS_CORPUS is not set")


def verdict_on(system, **options):
    with pytest.raises(ImpossibleError) as caught:
        transform(system, **options)
    return caught.value


def derived(name):
    cases = json.loads((CORPUS / "derived" / "manifest.json").read_text())
    [case] = (case for case in cases if case["name"] == name)
    return read_system(CORPUS / "derived" / case["file"], variables=case["variables"])


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 3))), st.integers(1, 4))
def test_a_lower_bound_does_not_change_the_ranking(pairs, count):
    items = list(enumerate(pairs))
    found = alphabets.cheapest(items, count, lambda item: sum(item[1]), lambda item: item[1][0])
    assert found == sorted(items, key=lambda item: sum(item[1]))[:count]


def test_advice_gives_up_before_rationalize_does(monkeypatch):
    monkeypatch.setattr(budget, "ADVICE", 200)
    matrices, options = with_roots("x y z", KALLEN)
    verdict = verdict_on(matrices, **options)
    assert verdict.details["advice"][-1].endswith("cut short; --rationalize searches further.")
    assert verdict.reason.witness.keys() == {"exponent", "roots"}
    assert transform(matrices, rationalize=True, **options).size == 2

    monkeypatch.setattr(budget, "RATIONALIZING", 400)
    assert "--substitute" in verdict_on(matrices, rationalize=True, **options).details["advice"][-1]


@pytest.mark.parametrize("rationalize", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "{{1/(1009*x) + eps/(x - 1)}}",
        "{{1/(10^12*(x - 2)) - 1/(10^12*x) + eps/(x - 1)}}",
        "{{1/(2*x) + eps/(1 + x + x^999)}}",
    ],
)
def test_a_step_beyond_the_budget_is_not_taken(text, rationalize):
    verdict = verdict_on(system_of(text), rationalize=rationalize)
    assert "cut short" in verdict.details["advice"][-1]


@needs_corpus
@pytest.mark.parametrize("name", ["line_triangle", "box1_4legs"])
def test_many_roots_do_not_hold_up_the_verdict(name):
    system = derived(name)
    advice = verdict_on(system).details["advice"]
    assert "cut short" in advice[-1]
    assert inspect(system).advice == advice


@pytest.mark.parametrize("stage", [(roots.RootSearch, "propose"), (pipeline, "certify")])
def test_the_time_limit_takes_no_proof_away(stage, monkeypatch):
    monkeypatch.setattr(*stage, lambda *_: signal.raise_signal(signal.SIGALRM))
    verdict = verdict_on(EXAMPLES / "bubble_in_s.m", limits=Limits(seconds=1000))
    assert (verdict.reason.kind, verdict.partial) == ("non-integer-exponent", None)
    assert "time limit" in verdict.details["advice"][-1]


def test_a_proof_does_not_outlast_the_change_that_answers_it(monkeypatch):
    monkeypatch.setattr(pipeline, "certify", lambda *_: signal.raise_signal(signal.SIGALRM))
    with pytest.raises(UndecidedError, match="no result within"):
        transform(EXAMPLES / "bubble_in_s.m", rationalize=True, limits=Limits(seconds=1000))


@pytest.mark.parametrize(
    ("variables", "radicand"),
    [
        ("x y", "x*(x - 4)*y*(y - 4)"),
        ("x y", "(x**2 + 1)*(y**2 + y + 3)"),
        ("x y z", "x*(x - 4)*y*(y - 4)*z*(z + 1)"),
        ("x y z", "x*(x - 4)*(y**2 + z**2 - 1)"),
        ("x y", "x*(x - y)*y*(y - 4)"),
    ],
)
def test_a_root_that_resists_as_a_whole_is_taken_apart(variables, radicand):
    matrices, options = with_roots(variables, radicand)
    result = transform(matrices, rationalize=True, **options)
    assert obeys_the_chain_rule(matrices, options["variables"], result)


def test_a_change_that_removes_some_roots_enlarges_the_partial_result():
    matrices, options = with_roots("x y", "x*(x - 4)", "x**4 + y**4 + x*y + 1")
    assert verdict_on(matrices, **options).partial.size == 1
    verdict = verdict_on(matrices, rationalize=True, **options)
    assert [reason.masters for reason in verdict.reasons] == [(3,)]
    assert obeys_the_chain_rule(
        [a[:2, :2] for a in matrices], options["variables"], verdict.partial
    )
    assert verdict.details["substitutions"]["x"] in verdict.details["advice"][0]


@needs_corpus
def test_the_partial_result_of_the_double_box_in_bhabha_scattering():
    assert verdict_on(derived("dbox_bhabha"), rationalize=True).partial.size == 15


@needs_corpus
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("box1_bhabha", {"s": "(2 - u)^2/(1 - u)", "t": "-v^2/(1 - v)"}),
        ("banana3", {"s": "4*(1 + u)*(1 - 3*u)/(1 - 2*u)"}),
    ],
)
def test_the_proposed_change_stays_what_it_was(name, change):
    assert verdict_on(derived(name)).reason.witness["substitution"] == change


def test_an_ansatz_that_fails_for_lack_of_a_root_is_rationalized():
    system = system_of("{{1/(2*x), eps/(x*(x-1))}, {eps/(x-1), -1/(2*x)}}")
    options = {"method": "ansatz", "ansatz_growth": 1}
    with pytest.raises(UndecidedError) as caught:
        transform(system, **options)
    assert "Try --rationalize" in caught.value.details["advice"][-1]
    assert transform(system, rationalize=True, **options).size == 2


@pytest.mark.parametrize("command", ["transform", "inspect"])
def test_long_changes_and_polynomials_are_printed_once(command, tmp_path):
    def printed(variables, *radicands):
        matrices, _ = with_roots(variables, *radicands)
        text = str([a.tolist() for a in matrices]).replace("[", "{").replace("]", "}")
        run = cli(command, "-", input=text.replace("**", "^"), cwd=tmp_path)
        return run.stdout + run.stderr

    output = printed("x y", LONG, f"x^2/({LONG})")
    assert output.count("3*x^2*y + 5*x*y^2 + 13*x^4") == 1
    assert output.count("1 + 2*x*y + ... + 17*y^4") == 3

    output = printed("x y", "12345*x*(x - 54321)", "(y - 34567)*(y + 98765)")
    change = output.partition("--substitute '")[2].partition("'")[0]
    assert len(change) > 60
    assert output.count(change) == 1
