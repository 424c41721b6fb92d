"""The families with square roots, by ``transform --roots``.

    python benchmarks/roots.py [--repeats N] [NAME...]

Each result must pass verify.py.
"""

import argparse

from measure import corpus, derived_cases, print_row, transform_file


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    folder, published = corpus()
    cases = derived_cases("roots")
    cases += (case for case in published.values() if case["needs"] == "rationalize")
    print_row("system", "variables", "s", "MB", header=True)
    for case in cases:
        if case["name"] in arguments.names or not arguments.names:
            path, variables = folder / case["file"], case["variables"]
            run = transform_file(path, variables, "--roots", repeats=arguments.repeats)
            print_row(case["name"], len(variables), *run.cells())


if __name__ == "__main__":
    main()
