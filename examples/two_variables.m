(* The usage example of chapter 4 of C. Meyer's thesis: two masters in x and y.

   One matrix per variable. The dependence on x is a pure power, as that on an overall scale is.
   The alphabet is x, y and 1 - y. *)

a = {{{-(2 + eps)/x, 0},
      {0, -(1 + eps)/x}},

     {{0, 0},
      {(eps - 1) x/((y - 1) y), (1 - eps (1 + y))/((y - 1) y)}}};
