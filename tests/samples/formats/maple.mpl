# One Matrix per variable: [x, y]
ax := Matrix(2, 2, [[eps/x, 0], [(1-2*eps)/(x+y), eps/x-eps/(x+y)]]):
ay := Matrix([[0, 0], [(1-2*eps)/(x+y), -eps/(x+y)]]);
