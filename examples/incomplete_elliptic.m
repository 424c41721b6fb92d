(* Appell's F1 near the elliptic integrals of all three kinds, in x and y.

   The masters are l_i Int U dt/(t - z_i) for z_i = 0, 1, x, with U = prod_j (t - z_j)^l_j over the
   points 0, 1, x, y and the exponents l_j = eps - 1/2, eps - 1/2, eps - 1/2, eps. They form one
   sector: two belong to Legendre's curve, and one to the pole at t = y. *)

{{{-(1 - 2*eps)/(2*x), 0, (1 - 2*eps)/(2*x)},
  {0, (1 - 2*eps)/(2*(1 - x)), -(1 - 2*eps)/(2*(1 - x))},
  {-y*(1 - 2*eps)/(2*x*(x - y)), -(1 - y)*(1 - 2*eps)/(2*(1 - x)*(x - y)), -(2*x - y - 3*x^2 + 2*x*y - 6*x*eps + 2*y*eps + 8*x^2*eps - 4*x*y*eps)/(2*x*(1 - x)*(x - y))}},

 {{-(1 - 4*eps)/(2*y), -(1 - 2*eps)/(2*y), -(1 - 2*eps)/(2*y)},
  {(1 - 2*eps)/(2*(1 - y)), (1 - 4*eps)/(2*(1 - y)), (1 - 2*eps)/(2*(1 - y))},
  {(1 - 2*eps)/(2*(x - y)), (1 - 2*eps)/(2*(x - y)), (1 - 4*eps)/(2*(x - y))}}}
