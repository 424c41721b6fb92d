(* Defined by canonica-cas: r1 = Sqrt[(1 + x)*(1 - x + x^2)] *)
{{{eps/x, 0, 0},
  {eps*r1/((1 + x)*(1 - x + x^2)), 0, 0},
  {-3*eps*r1/(x*(1 + x)*(1 - x + x^2)), 0, 0}}}
