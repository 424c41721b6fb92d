(* Two integrals on the curve y^2 = 1 + x^3: one of the first kind, and a logarithm. *)
{{eps/x, 0, 0},
 {eps/(1 + x^3), -3 x^2/(2 (1 + x^3)), 0},
 {eps/(x (1 + x^3)), 0, -3 x^2/(2 (1 + x^3))}}
