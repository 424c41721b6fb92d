(* The tadpole and the one-loop bubble of bubble.m, in s = p^2, at m = 1. *)
masters = {tadpole, bubble};
{{0, 0},
 {(2 - 2 eps)/(s (4 - s)), -(1/s + (1 - 2 eps)/(4 - s))/2}}
