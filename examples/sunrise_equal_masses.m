(* The two-loop sunrise with three equal masses in 2 - 2 eps dimensions, in x = p^2/m^2.

   The masters are a constant tadpole, the sunrise S and its derivative S'. The last row is the
   equation of second order for S, which at eps = 0 is that of an elliptic curve's periods. *)

{{0, 0, 0},
 {0, 0, 1},
 {-6/(x (x - 1) (x - 9)),
  -(1 + 2 eps) (x - 3 + eps (x + 1))/(x (x - 1) (x - 9)),
  -(3 x^2 - 20 x + 9 + eps (3 x^2 - 10 x - 9))/(x (x - 1) (x - 9))}}
