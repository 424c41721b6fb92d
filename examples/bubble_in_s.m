(* The bubble of bubble.m in x = s/m^2.

   Its solutions carry Sqrt[(4 - x)/x], so no rational transformation exists in x.
   Without options the run proves that and proposes a change of variables; --rationalize makes it. *)

{{0, 0},
 {(2 - 2 eps)/(x (4 - x)), -(1/x + (1 - 2 eps)/(4 - x))/2}}
