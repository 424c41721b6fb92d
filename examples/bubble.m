(* The one-loop bubble with two equal masses, from chapter 2 of C. Meyer's thesis.

   The masters are the tadpole and the bubble, each made dimensionless with the mass and
   multiplied by eps Exp[eps EulerGamma]. The variable is Landau's, s/m^2 = -(1 - y)^2/y, in which
   the threshold's square root is rational. The alphabet is y and 1 + y. *)

{{0, 0},
 {(1 - eps)/(y - 1) - (1 - eps)/(y + 1), eps/y - 1/(y - 1) + (1 - 2 eps)/(y + 1)}}
