a := [Matrix(2,2,{(1, 1) = eps/x, (2, 1) = (1-2*eps)/(x+y), (2, 2) = eps/x-eps/(x+
y)},datatype = anything,storage = rectangular,order = Fortran_order,shape = []),
Matrix(2,2,{(2, 1) = (1-2*eps)/(x+y), (2, 2) = -eps/(x+y)},datatype = anything,
storage = rectangular,order = Fortran_order,shape = [])];
