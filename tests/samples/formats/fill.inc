* The first index is the variable.
CTable sparse, M(3);
Fill M(1,1,1) = rat(eps,x);
Fill M(1,2,1) = rat(1-2*eps,
* A comment in the middle of a statement.
                    x+y);
Fill M(1,2,2) = rat(eps*y,x*(x+y)); Fill M(2,2,1) = rat(1-2*eps,x+y);
fill M(2,2,2) = num(-eps)*den(x+y);
