"""``solve`` with roots against ``evolve`` on the rational input, which knows nothing of them."""

import pytest
from flint import ctx
from support.common import CORPUS, EXAMPLES

from canonica_cas import evolve, solve, transform


def assert_agree(source, start, end, side, **options):
    """``f(end) = U f(start)`` within the balls, for some values of ``g`` at the start."""
    result = transform(source, roots=True, algebra="flint", **options)
    conditions = [f"g[{j}] = {j} + eps" for j in range(1, result.size + 1)]
    solution = solve(result, 2, conditions=conditions, base=start, side=side)
    before, after = (solution.evaluate(x, via=[start], digits=12) for x in (start, end))
    lowest, last = min(map(min, before)), [max(f) for f in after]
    found = evolve(source, start, end, order=max(last) - lowest, side=side, digits=12, **options)
    matrices, compared = dict(enumerate(found.orders, found.lowest)), []
    with ctx.workprec(100):
        for i, k in ((i, k) for i, f in enumerate(after) for k in f):
            factors = [(u[i, j], j, k - n) for n, u in matrices.items() for j in range(len(last))]
            if all(x.contains(0) or m <= last[j] for x, j, m in factors):
                moved = sum(x * before[j].get(m, 0) for x, j, m in factors)
                assert moved.overlaps(after[i][k])
                assert moved.rad() < 1e-9
                compared.append(moved)
    assert len(compared) > 2 * result.size
    assert any(not x.imag.contains(0) for x in compared)


@pytest.mark.parametrize(("end", "side"), [("s=9", "+i0"), ("s=2", "-i0"), ("s=5-I", None)])
def test_the_bubble_across_its_branch_points(end, side):
    assert_agree(EXAMPLES / "threshold.m", "s=-1", end, side)


@pytest.mark.skipif(CORPUS is None, reason="CANONICA_CAS_CORPUS is not set")
@pytest.mark.parametrize("name", ["box1_bhabha", "box1_mloop"])
def test_boxes_across_their_thresholds(name):
    source = CORPUS / "derived" / f"{name}.m"
    assert_agree(source, "s=-1,t=-2", "s=7,t=-1", "s+i0", variables="s,t")
