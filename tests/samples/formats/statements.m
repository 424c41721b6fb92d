boundaries = {{1, 1}, {2, 2}};
ax = {{eps/x, 0}, {(1 - 2 eps)/(x + y), eps/x - eps/(x + y)}};
ay = {{0, 0}, {(1 - 2 eps)/(x + y), -eps/(x + y)}};
