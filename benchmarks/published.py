"""The published systems beyond the thesis: large blocks, number fields, roots and verdicts.

    python benchmarks/published.py [--repeats N] [NAME...]

Each must end with the status and the reason that the corpus lists.
"""

import argparse

from measure import corpus, print_row, transform_case


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    cases = corpus()[1]
    print_row("system", "outcome", "s", "MB", "with --rationalize, s", header=True)
    for name in arguments.names or [n for n, case in cases.items() if "thesis_seconds" not in case]:
        case, repeats = cases[name], arguments.repeats
        run = transform_case(name, repeats=repeats)
        further = ""
        if case["needs"] == "rationalize":
            further = transform_case(name, "--rationalize", repeats=repeats).cells()[0]
        print_row(name, case.get("reason", case["status"]), *run.cells(), further)


if __name__ == "__main__":
    main()
