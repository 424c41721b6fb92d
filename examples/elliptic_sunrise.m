(* The two-loop sunrise with three masses 1, in s = p^2 and d = 4 - 2 eps. It is elliptic.
   The masters are the square of the tadpole, the sunrise, and the sunrise with one dot. *)
{{0, 0, 0},
 {0, (1 - 2 eps)/s, 3/s},
 {-2 (1 - eps)^2/((s - 1) (s - 9)),
  (1 - 2 eps) (2 - 3 eps) (s - 3)/(s (s - 1) (s - 9)),
  (10 s - 18 - eps (s^2 + 10 s - 27))/(s (s - 1) (s - 9))}}
