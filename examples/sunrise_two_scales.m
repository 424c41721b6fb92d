(* The sunrise of sunrise_one_mass.m with its dimensions restored: s = p^2 and M = m^2.

   Each master is M^k times a function of s/M, with k = 1 - 2 eps and k = -2 eps, which gives the
   matrix for M. The alphabet is s, M and s - M. *)

{{{(1 - 2 eps)/s, M/s},
  {(1 - 2 eps) (2 - 3 eps)/(s (s - M)), ((2 - 3 eps) M - eps s)/(s (s - M))}},

 {{0, -1},
  {-(1 - 2 eps) (2 - 3 eps)/(M (s - M)), -2 eps/M - ((2 - 3 eps) M - eps s)/(M (s - M))}}}
