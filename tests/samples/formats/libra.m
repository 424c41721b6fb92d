NewDSystem[ds, <|x -> {{eps/x, 0}, {(1 - 2*eps)/(x + y), eps/x - eps/(x + y)}},
                 y -> {{0, 0}, {(1 - 2*eps)/(x + y), -eps/(x + y)}}|>];
