(* Defined by canonica-cas: D[psi, x] = dpsi *)
(* Defined by canonica-cas: D[dpsi, x] = (3*psi - 9*dpsi - x*psi + 20*x*dpsi - 3*x^2*dpsi)/(x*(1 - x)*(9 - x)) *)
{{1/eps^2, 0, 0},
 {0, -1/(12*psi), 0},
 {0, (18*x*dpsi + 9*eps*psi - 20*x^2*dpsi + 10*x*eps*psi + 2*x^3*dpsi - 3*x^2*eps*psi)/(12*eps), -x*psi*(1 - x)*(9 - x)/(6*eps)}}
