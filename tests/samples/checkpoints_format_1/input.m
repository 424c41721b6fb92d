(* The massless one-loop box, with on-shell legs, in d = 4 - 2 eps.

   The masters are the bubbles in s and in t, and the box. Each bubble is a pure power,
   (-s)^(d/2 - 2) and (-t)^(d/2 - 2). The box's equation in s comes from integration by parts;
   the one in t follows from its mass dimension, (s d/ds + t d/dt) box = (d/2 - 4) box.
   The alphabet is s, t and s + t = -u. *)

{{{(d - 4)/(2 s), 0, 0},
  {0, 0, 0},
  {2 (d - 3)/(s^2 (s + t)), -2 (d - 3)/(s t (s + t)), (d - 4) t/(2 s (s + t)) - 1/s}},

 {{0, 0, 0},
  {0, (d - 4)/(2 t), 0},
  {-2 (d - 3)/(s t (s + t)), 2 (d - 3)/(t^2 (s + t)), (d - 4) s/(2 t (s + t)) - 1/t}}}
