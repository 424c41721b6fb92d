(* The two-loop sunrise with one massive and two massless lines, in x = p^2/m^2.

   The massless loop leaves a propagator to the power eps, so up to a factor in eps
       f1 = Hypergeometric2F1[2 eps - 1, eps, 2 - eps, x],
   and a dot on the massive line, -d/d(m^2) of (m^2)^(1 - 2 eps) f1, gives
       f2 = x f1' - (1 - 2 eps) f1.
   The first row restates that, and the second is Gauss's equation. The two masters form one
   sector. The alphabet is x and 1 - x. *)

{{(1 - 2 eps)/x, 1/x},
 {(1 - 2 eps) (2 - 3 eps)/(x (x - 1)), (2 - 3 eps - eps x)/(x (x - 1))}}
