"""The systems with elliptic and K3 sectors, by ``transform --periods``.

    python benchmarks/periods.py [--repeats N] [NAME...]

Each result must pass verify.py. dbox_topbox must end with status 4.
"""

import argparse

from measure import corpus, derived_cases, print_row, transform_file


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    folder, published = corpus()
    cases = [published["kite"], published["henn_413"], *derived_cases("periods", "frontier")]
    print_row("system", "variables", "CPU, s", "MB", header=True)
    for case in cases:
        if case["name"] in arguments.names or not arguments.names:
            path, variables = folder / case["file"], case["variables"]
            status = 4 if case["needs"] == "frontier" else 0
            run = transform_file(
                path,
                variables,
                "--periods",
                "--jobs",
                "1",
                repeats=arguments.repeats,
                status=status,
            )
            print_row(case["name"], len(variables), f"{run.cpu_seconds:.1f}", run.cells()[1])


if __name__ == "__main__":
    main()
