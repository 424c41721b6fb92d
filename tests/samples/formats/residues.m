ax = eps/x {{1, 0}, {0, 1}} + {{0, 0}, {1 - 2 eps, -eps}}/(x + y) // Together;
ay = Power[Global`x + y, -1] {{0, 0}, {1 - 2 eps, -eps}};
