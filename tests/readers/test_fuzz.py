"""The short run of the fuzzer. ``python tests/support/fuzzing.py`` is the long one."""

from collections import Counter

from support.fuzzing import outcome


def test_damaged_files_give_results_or_input_errors():
    counts = Counter(outcome(0, case) for case in range(1500))
    assert min(counts["read"], counts["refused"]) > 100
