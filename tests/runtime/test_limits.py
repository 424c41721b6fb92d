"""Past a limit comes a refusal that names it, before the memory is spent."""

import gzip
import resource
import sys
import threading
import time

import pytest
from support.common import CORPUS, cli, corpus_cases, system_of

from canonica_cas import InputError, Limits, UndecidedError, read_system, transform
from canonica_cas.runtime.limits import deadline

MILLION = 10**6
BOMBS = {
    "power": ("{{(1+x+eps)^99999999}}", "the limit 'exponent'"),
    "tower": ("{{9^9^9^9}}", "the limit 'exponent'"),
    "bare tower": ("9^9^9^9", "expected a matrix"),
    "brackets": ("{{" + "(" * MILLION + "x" + ")" * MILLION + "}}", "the limit 'nesting'"),
    "braces": ("{" * MILLION + "x" + "}" * MILLION, "nested deeper"),
    "square brackets": ("[" * MILLION + '"x"' + "]" * MILLION, "nested deeper"),
    "long tower": ("{{x" + "^1" * MILLION + "}}", "the limit 'nesting'"),
    "expansion": ("{{(1+x+eps)^1000}}", "the limit 'terms'"),
    "digits": ("{{((9^999)^999)^999 eps/x}}", "the limit 'terms'"),
    "decimal": ("{{1.0*^999999999999 eps/x}}", "the limit 'exponent'"),
    "common denominator": ("{{eps/(1+x+y+z+eps)^900 + 1/x}}", "the limit 'terms'"),
    "sparse table": ("Fill A(999999999,1) = eps/x;", "the limit 'masters'"),
    "sparse Maple": ("Matrix(999999999,999999999,{(1, 1) = eps/x})", "the limit 'masters'"),
    "pole": ("A[0,999999999]: {{ep}}", "the limit 'exponent'"),
}


def cap():
    """The cap on CPU time makes a bomb that goes off fail the test, and not hang it."""
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))


def assert_refused(path, words):
    done = cli("transform", path, "-x", "x", "-o", path.parent / "out", preexec_fn=cap)
    [message] = done.stderr.splitlines()
    assert words in message
    assert done.returncode == 2


@pytest.mark.parametrize("name", BOMBS)
def test_a_bomb_is_refused_under_a_cap_of_2_gb(name, tmp_path):
    text, words = BOMBS[name]
    (tmp_path / "bomb").write_text(text)
    assert_refused(tmp_path / "bomb", words)


def test_a_gzip_bomb_is_never_unpacked(tmp_path):
    (tmp_path / "bomb").write_bytes(gzip.compress(b" " * 10 * MILLION) * 1000)
    assert_refused(tmp_path / "bomb", "more than 250 MB of text (the limit 'megabytes'")


@pytest.mark.parametrize(
    ("name", "too_low", "enough", "text"),
    [
        ("megabytes", 0.001, 0.002, "{{eps/x}}" + " " * 1000),
        ("nesting", 3, 4, "{{eps/((((x))))}}"),
        ("exponent", 1000, 1001, "{{eps*x^1001}}"),
        ("exponent", 11, 12, "{{eps*(1 + x^3)^4}}"),
        ("exponent", 11, 12, "{{eps/(x^3)^4}}"),
        ("terms", 5000, 50_000, "{{(1 + x + eps)^100}}"),
        ("masters", 1, 2, "{{eps/x, 0}, {0, 0}}"),
        ("symbols", 2, 3, "{{a*eps/x}}"),
    ],
)
def test_each_limit_is_named_and_can_be_raised(name, too_low, enough, text, tmp_path):
    (path := tmp_path / "system.m").write_text(text)
    options = {"variables": "x", "singular": "none"}
    with pytest.raises(InputError, match=rf"system\.m.* {too_low} ?.*\(the limit '{name}'"):
        read_system(path, limits=Limits(**{name: too_low}), **options)
    assert read_system(path, limits=Limits(**{name: enough}), **options).matrices[0]


def test_nesting_beyond_pythons_stack_is_still_an_input_error():
    with pytest.raises(InputError, match="too deeply for Python's stack"):
        system_of("{{" + "1/(" * 5000 + "x" + ")" * 5000 + "}}", limits=Limits(nesting=10_000))


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("masters=1", "more than 1 masters"),
        ("masters=0", "must be a positive integer"),
        ("masters=1.5", "expected NAME=NUMBER"),
        ("engine-seconds=nan", "must be a positive number"),
        ("speed=1", "with one of megabytes, nesting"),
    ],
)
def test_limits_on_the_command_line(flag, words, tmp_path):
    done = cli("transform", "-", "-o", tmp_path, "--limit", flag, input="{{eps/x, 0}, {0, 0}}")
    assert done.returncode == 2
    assert words in done.stderr


def test_the_time_limit_interrupts_a_computation():
    words = r"within 0\.05 s \(the limit 'seconds'"
    with pytest.raises(UndecidedError, match=words) as caught, deadline(Limits(seconds=0.05)):
        time.sleep(60)
    assert caught.value.reason.kind == "time-limit"


def test_the_time_limit_is_refused_where_it_cannot_work():
    messages = []

    def run():
        try:
            transform(system_of("{{eps/x}}"), limits=Limits(seconds=100))
        except InputError as error:
            messages.append(str(error))

    (thread := threading.Thread(target=run)).start()
    thread.join()
    assert messages == ["the limit 'seconds' works only in Python's main thread"]


@pytest.mark.parametrize("case", corpus_cases(lambda case: True))
def test_a_tenth_of_each_limit_holds_the_corpus(case):
    sizes = {k: v for k, v in vars(Limits()).items() if "seconds" not in k}
    tenth = Limits(**{name: value // 10 for name, value in sizes.items()})
    path, variables = CORPUS / case["file"], case["variables"]
    system = read_system(path, variables=variables, limits=tenth, singular="none")
    assert list(system.variables) == variables
