{{j[toy, 1, 0], j[toy, 1, 1]}, {x, y},
 {{{eps/x, 0}, {(1 - 2*eps)/(x + y), eps/x - eps/(x + y)}},
  {{0, 0}, {(1 - 2*eps)/(x + y), -eps/(x + y)}}}}
