(* df = d(Atilde) f. The letters have names, as in the files that papers attach. *)
letters = {W[1] -> x, W[2] -> x + y};
Atilde = {{eps Log[W[1]], 0},
          {(1 - 2 eps) Log[W[2]], eps Log[W[1]] - eps Log[W[2]]}};
