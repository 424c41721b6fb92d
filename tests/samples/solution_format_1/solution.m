(* Master integrals, written by canonica-cas in format 1.
   The original masters f = T g, the canonical g, and their Laurent coefficients.
   The base is y=0.
   With g[1] = -eps (1 - eps) Exp[eps EulerGamma] Gamma[eps - 1]
   With f[2] regular at 1 - y
   Apply these rules with //. to a master. *)

{f[1] ->
   + f[1, 0]
   + eps*f[1, 1]
   + eps^2*f[1, 2]
   + O[eps]^(3),
 f[1, 0] ->
   + g[1, 0],
 f[1, 1] ->
   + g[1, 0],
 f[1, 2] ->
   + g[1, 2]
   + g[1, 0],
 f[2] ->
   + f[2, 0]
   + eps*f[2, 1]
   + eps^2*f[2, 2]
   + O[eps]^(3),
 f[2, 0] ->
   + g[1, 0],
 f[2, 1] ->
   + (-(1 + y)/(2*(1 - y)))*g[2, 1]
   + 2*g[1, 0],
 f[2, 2] ->
   + g[1, 2]
   + (-(1 + y)/(2*(1 - y)))*g[2, 2]
   + (-(1 + y)/(1 - y))*g[2, 1]
   + 4*g[1, 0],
 g[1] ->
   + g[1, 0]
   + eps^2*g[1, 2]
   + O[eps]^(3),
 g[1, 0] ->
   + 1,
 g[1, 1] ->
   0,
 g[1, 2] ->
   + 1/12*Pi^2,
 g[2] ->
   + eps*g[2, 1]
   + eps^2*g[2, 2]
   + O[eps]^(3),
 g[2, 0] ->
   0,
 g[2, 1] ->
   - 2*HPL[{0}, y],
 g[2, 2] ->
   - 2*HPL[{0, 0}, y]
   + 4*HPL[{-1, 0}, y]
   + 1/3*Pi^2}
