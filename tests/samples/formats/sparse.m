{x -> SparseArray[Automatic, {2, 2}, 0, {1, {{0, 1, 3}, {{1}, {1}, {2}}},
   {eps/x, (1 - 2*eps)/(x + y), eps/x - eps/(x + y)}}],
 y -> SparseArray[{{2, 1} -> (1 - 2*eps)/(x + y), {2, 2} -> -eps/(x + y)}, {2, 2}]}
