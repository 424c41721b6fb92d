(* Defined by canonica-cas: r1 = Sqrt[(1 + x)*(1 - x + x^2)] *)
{{1, 0, 0},
 {0, r1/((1 + x)*(1 - x + x^2)), 0},
 {0, 0, -r1/(3*(1 + x)*(1 - x + x^2))}}
