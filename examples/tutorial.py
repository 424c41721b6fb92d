"""From a differential equation to a plot: the two-loop sunrise with one massive line.

    python examples/tutorial.py [FOLDER]

It needs matplotlib, which ``pip install '.[plot]'`` brings.
"""

import sys
from pathlib import Path

import canonica_cas

out = Path(sys.argv[1] if len(sys.argv) > 1 else "out/tutorial")

# 1. The equation df = a f in s = p^2 and M = m^2, for the sunrise and for the sunrise with a dot
#    on its massive line. The file says where it comes from.
equation = Path(__file__).with_name("sunrise_two_scales.m")

# 2. A transformation f = T g, after which dg = eps (A_1 dlog s + A_2 dlog M + A_3 dlog(s - M)) g.
result = canonica_cas.transform(equation, variables="s,M")
print(result.summary())

# 3. The solution has two constants, each a series in eps. The sunrise is regular at p^2 = 0, which
#    fixes one of them. It is a vacuum integral there, which fixes the other.
vacuum = "Gamma[1 - eps]^2 Gamma[eps] Gamma[2 eps - 1]/Gamma[2 - eps]"
conditions = ["regular at s", f"f[1] = Exp[2 eps EulerGamma] {vacuum} at s=0,M=1"]

# 4. The original masters through eps^1. Above the threshold s = M they have a cut, and Feynman's
#    prescription puts p^2 above it.
solution = canonica_cas.solve(result, 1, original=True, conditions=conditions, side="s+i0")
print(solution.summary())
for order in -2, -1, 0:
    print(f"eps^{order}:", solution.masters[0][order].expand())

# 5. The same for FORM, Mathematica and GiNaC.
solution.write(out)

# 6. Numbers. Each is a ball that holds the true value.
print("eps^0 at s = 3:", solution.evaluate("s=3,M=1", digits=30)[0][0].str(30))

# 7. The plot against s. The imaginary parts, which are dashed, open at the threshold.
solution.plot("s=-3,M=1", "s=4,M=1", out / "sunrise.png")
print("The files are in", out)
