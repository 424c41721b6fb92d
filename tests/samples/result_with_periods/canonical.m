(* Defined by canonica-cas: D[psi, x] = dpsi *)
(* Defined by canonica-cas: D[dpsi, x] = (3*psi - 9*dpsi - x*psi + 20*x*dpsi - 3*x^2*dpsi)/(x*(1 - x)*(9 - x)) *)
{{{0, 0, 0},
  {0, eps*(9 + 10*x - 3*x^2)/(2*x*(1 - x)*(9 - x)), eps/(2*psi^2*x*(1 - x)*(9 - x))},
  {eps*psi, eps*psi^2*(3 + x)^4/(2*x*(1 - x)*(9 - x)), eps*(9 + 10*x - 3*x^2)/(2*x*(1 - x)*(9 - x))}}}
