"""Banana integrals with equal masses 1: their equations, large momenta, and Bessel integrals.

Each loop is measured by ``d^d k / pi^(d/2)`` in Euclidean space.
"""

from math import comb

from flint import acb, arb, ctx, fmpq

from support.common import EXAMPLES

# The masters are the product of tadpoles and the banana with 0, 1, ... dots on one line.
EQUATIONS = {
    2: (EXAMPLES / "elliptic_sunrise.m").read_text(),
    3: """{{0, 0, 0, 0},
     {0, (2 - 3 eps)/s, 4/s, 0},
     {0, -(2 - 3 eps) (3 - 4 eps)/(4 s), -(12 + eps (s - 16))/(4 s), 1/2},
     {12 (1 - eps)^3/(s (s - 4) (s - 16)),
      -(2 - 3 eps) (3 - 4 eps) (8 s - 56 + eps (s^2 - 36 s + 176))/(8 s (s - 4) (s - 16)),
      -(96 s - 576 + 24 eps (s^2 - 29 s + 116) + eps^2 (s^3 - 64 s^2 + 992 s - 3008))
        /(8 s (s - 4) (s - 16)),
      (12 s^2 - 120 s + eps (s^3 - 48 s^2 + 384 s - 256))/(4 s (s - 4) (s - 16))}}""",
}


def at_large_momentum(loops):
    """In each region some lines form a massless banana, and the others are tadpoles."""
    regions = (
        f"{comb(loops + 1, n + 1)} Gamma[eps - 1]^{loops - n} Gamma[1 - eps]^{n + 1}"
        f" Gamma[1 - {n} + {n} eps]/Gamma[{n + 1} (1 - eps)] (-s)^({n} - 1 - {n} eps)"
        for n in range(1, loops + 1)
    )
    return [f"f[1] = Gamma[eps - 1]^{loops}", f"f[2] ~ {' + '.join(regions)}"]


def bessel_integral(loops, s, eps):
    """The Fourier transform of a product of propagators, for ``d`` near 2; ``s`` has a ``+i0``.

    Above the threshold, the part of ``I_nu`` that grows is taken along a ray on which it falls.
    """
    with ctx.workprec(160):
        nu, p = acb(1 - fmpq(eps)), acb(fmpq(s)).sqrt().mid()
        scale = 1 / abs(p.real - loops - 1)

        def weight(x):
            return x ** (1 - loops * nu) * p**-nu * _bessel_k(x, nu) ** (loops + 1)

        def whole(x):
            return weight(x) * (p * x).bessel_i(nu)

        def falling(x):
            return weight(x) * _bessel_k(p * x, nu) * nu.exp_pi_i() / acb(0, -arb.pi())

        def growing(x):
            return weight(x) * _bessel_k(-p * x, nu) / acb(0, arb.pi())

        if s < (loops + 1) ** 2:
            total = _along_ray(whole, 0, scale)
        else:
            total = _along_ray(lambda y: whole(-(-y).expm1()) * (-y).exp(), 0, 1)
            total += _along_ray(falling, 1, 1) + _along_ray(growing, 1, acb(-1, 1) * scale)
        return (total * 2 ** (loops * (1 + nu))).mid()


def _bessel_k(x, nu):
    """Its series cancels before the asymptotic one takes over."""
    with ctx.workprec(110):
        if abs(x) > 60:
            return x.mid().bessel_k(nu)
    with ctx.workprec(300):
        return x.mid().bessel_k(nu.mid())


def _along_ray(function, start, direction):
    """The trapezoidal rule, after a change of variables that falls doubly exponentially."""
    total, per_unit = acb(0), 20 if acb(direction).imag.is_zero() else 36
    for k in range(-9 * per_unit // 2, 9 * per_unit // 2):
        u = arb(k) / per_unit
        r = (u - (-u).exp()).exp()
        total += function(acb(start + direction * r)) * r * (1 + (-u).exp()) * direction
    return total / per_unit
