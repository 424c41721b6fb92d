"""The nine systems of the thesis, as whole processes with the certificate.

python benchmarks/thesis.py [--repeats N] [FLAGS FOR TRANSFORM]
"""

import argparse
from statistics import median

from measure import corpus, print_row, reference_seconds, transform_case


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    arguments, flags = parser.parse_known_args()
    print_row("system", "thesis, s", "here, s", "ratio", "MB", header=True)
    theirs = ours = 0
    references = []
    for name, case in corpus()[1].items():
        if seconds := case.get("thesis_seconds"):
            run = transform_case(name, *flags, repeats=arguments.repeats)
            print_row(
                name,
                seconds,
                f"{run.seconds:.2f}",
                f"{seconds / run.seconds:.0f}",
                f"{run.megabytes:.0f}",
            )
            references.append(reference_seconds())
            theirs, ours = theirs + seconds, ours + run.seconds
    print_row("together", theirs, f"{ours:.2f}", f"{theirs / ours:.0f}", "")
    print(f"\nThe reference loop took {median(references):.2f} s.")


if __name__ == "__main__":
    main()
