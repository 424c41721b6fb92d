<< LiteRed2`
Print["an unmatched { in a string"];
mis = {j[toy, 1, 0], j[toy, 1, 1]};
ds = {x -> {{eps/x, 0}, {(1 - 2*eps)/(x + y), eps/x - eps/(x + y)}},
      y -> {{0, 0}, {(1 - 2*eps)/(x + y), -eps/(x + y)}}}
