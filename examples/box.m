(* The massless one-loop box and its two bubbles, at s = -1 and t = -x. *)
masters = {bubS, bubT, box};
{{0, 0, 0},
 {0, -eps/x, 0},
 {-2 (1 - 2 eps)/(x (1 + x)), 2 (1 - 2 eps)/(x^2 (1 + x)), -(1 + eps + x)/(x (1 + x))}}
