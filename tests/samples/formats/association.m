<|"Family" -> "toy; {1, 2}", "Loops" -> 1,
  "Basis" -> {GLI["toy", {1, 0}], GLI["toy", {1, 1}]},
  "Ax" -> {{eps/x, 0}, {(1 - 2*eps)/(x + y), eps/x - eps/(x + y)}},
  "Ay" -> {{0, 0}, {(1 - 2*eps)/(x + y), -eps/(x + y)}}|>
