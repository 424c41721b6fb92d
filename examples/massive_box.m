(* The one-loop box with a loop of unit mass and four light-like legs, as for light-by-light
   scattering. The first matrix is for s, the second for t. *)
masters = {tad, bubS, bubT, triS, triT, box};
q = s t - 4 s - 4 t;
{{{0, 0, 0, 0, 0, 0},
  {2 (1 - eps)/(s (s - 4)), (2 - eps s)/(s (s - 4)), 0, 0, 0, 0},
  {0, 0, 0, 0, 0, 0},
  {(1 - eps)/(s (s - 4)), (1 - 2 eps)/(s (s - 4)), 0, -1/s, 0, 0},
  {0, 0, 0, 0, 0, 0},
  {-2 (1 - eps)/((s - 4) q), -8 (1 - 2 eps)/(s (s - 4) q), -2 (1 - 2 eps)/(s q),
   -2 eps t/((s + t) q), -2 eps t^2/(s (s + t) q), -eps t^2/((s + t) q) - (q + 2 t)/(s q)}},
 {{0, 0, 0, 0, 0, 0},
  {0, 0, 0, 0, 0, 0},
  {2 (1 - eps)/(t (t - 4)), 0, (2 - eps t)/(t (t - 4)), 0, 0, 0},
  {0, 0, 0, 0, 0, 0},
  {(1 - eps)/(t (t - 4)), 0, (1 - 2 eps)/(t (t - 4)), 0, -1/t, 0},
  {-2 (1 - eps)/((t - 4) q), -2 (1 - 2 eps)/(t q), -8 (1 - 2 eps)/(t (t - 4) q),
   -2 eps s^2/(t (s + t) q), -2 eps s/((s + t) q), -eps s^2/((s + t) q) - (q + 2 s)/(t q)}}}
