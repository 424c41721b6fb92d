"""FLINT against FORM on whole matrices: the measurement behind the threshold of --algebra auto.

    python benchmarks/algebra.py [--limit SECONDS] [--degrees N...] [--lengths N...]

The first table has 4 x 4 matrices in three variables and eps, whose numerators are dense up to a
total degree. The second has a product of sparse polynomials of some length that expands to many
terms and then cancels: the case in which sorting on disk can pay. Each figure is that of a
process of its own, and the memory is that of its largest part, Python or FORM.
"""

import argparse
import random
import sys
from math import comb

from measure import measure, print_row

SIZE = 4
OPERATIONS = ("product", "derivative", "solve")


def operands(degree):
    """A large matrix and a small one, as an equation and its transformation are."""
    from canonica_cas.algebra.matrix import Matrix
    from canonica_cas.algebra.rational import RationalFunction
    from canonica_cas.algebra.ring import Ring

    ring, chance = Ring.of(["x", "y", "z"]), random.Random(0)
    x, y, z, eps = symbols = [RationalFunction.symbol(ring, v) for v in range(4)]
    letters = [x, y, 1 - z, x + y, x + y - z, 1 + x * y, 1 - 2 * eps]

    def entry(power):
        value = sum((symbol * chance.randint(1, 3) for symbol in symbols), 5) ** power + 1
        for letter in chance.sample(letters, 3):
            value /= letter
        return value

    large = Matrix.from_lists(ring, [[entry(degree) for _ in range(SIZE)] for _ in range(SIZE)])
    small = [[entry(1) if j <= i else 0 for j in range(SIZE)] for i in range(SIZE)]
    return large, Matrix.from_lists(ring, small)


def cancelling(length):
    """A row and a column whose product is ``p q - q p``."""
    from canonica_cas.algebra.matrix import Matrix
    from canonica_cas.algebra.rational import RationalFunction
    from canonica_cas.algebra.ring import Ring

    ring, chance = Ring.of(["x", "y", "z"]), random.Random(0)

    def sparse():
        monomials = (tuple(chance.choices(range(200), k=4)) for _ in range(length))
        terms = {monomial: chance.getrandbits(30) for monomial in monomials}
        return RationalFunction(ring, ring.context.from_dict(terms))

    p, q = sparse(), sparse()
    return Matrix.from_lists(ring, [[p, q]]), Matrix.from_lists(ring, [[q], [-p]])


def work(backend, operation, size):
    from canonica_cas.backends.algebra_choice import algebra_for
    from canonica_cas.backends.engines import Engines
    from canonica_cas.runtime.options import Options

    large, small = cancelling(size) if operation == "cancelling" else operands(size)
    with Engines(Options(algebra=backend)) as engines:
        algebra = algebra_for(engines)
        if operation in ("product", "cancelling"):
            algebra.product(large, small)
        elif operation == "derivative":
            algebra.derivative(large, 0)
        elif operation == "solve":
            algebra.solve(small, large)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--degrees", nargs="*", type=int, default=[4, 10, 14])
    parser.add_argument("--lengths", nargs="*", type=int, default=[2000, 4500])
    parser.add_argument("--limit", type=float, default=300.0, help="seconds for one process")
    parser.add_argument("--work", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        work(*arguments.work[:2], int(arguments.work[2]))
        return

    def cell(backend, operation, size):
        command = [sys.executable, __file__, "--work", backend, operation, size]
        run = measure(command, arguments.limit)
        if run.status:
            return "failed" if run.status > 0 else "not finished"
        return f"{run.seconds:.1f} s, {run.megabytes:.0f} MB"

    columns = [(backend, operation) for operation in OPERATIONS for backend in ("flint", "form")]
    print_row("terms", "operands", *(f"{o}, {b.upper()}" for b, o in columns), header=True)
    for degree in arguments.degrees:
        terms = SIZE**2 * comb(degree + 4, 4)
        cells = (cell(*column, degree) for column in [("flint", "nothing"), *columns])
        print_row(f"{terms:,}", *cells)
    print()
    print_row("terms of one product", "FLINT", "FORM", header=True)
    for length in arguments.lengths:
        print_row(f"{length**2:,}", *(cell(b, "cancelling", length) for b in ("flint", "form")))


if __name__ == "__main__":
    main()
