* A canonical form, written by canonica-cas. With the masters f and the canonical g,
*
*   f(i) = sum_j T(i,j) g(j),   g(i) = sum_j Tinv(i,j) f(j),
*   d g(i) = eps sum_l dlog(Letter(l)) sum_j A(l,i,j) g(j).
*
* Dlog(l,v) is the derivative of log(Letter(l)) by the v-th variable.
* From l = 3 to FORMS it is a component of a one-form that has no letter.
* The k-th of the ROOTS has the square Radicand(k), and the derivatives DRoot(k,v).
* Roots stand outside rat, and Simplify replaces their squares.
* Entries that are not filled are zero.

*--#[ declarations :
#define MASTERS "3"
#define LETTERS "2"
#define FORMS "3"
#define ROOTS "r1"
#define VARIABLES "x"
#define REGULATOR "eps"

Symbols x, eps, r1;
Symbols row;
CFunctions f, g, rat;
PolyRatFun rat;
*--#] declarations :

*--#[ tables :
CTable zerofill, sparse, T(2);
CTable zerofill, sparse, Tinv(2);
CTable zerofill, sparse, A(3);
CTable zerofill, sparse, Dlog(2);
CTable sparse, Letter(1);
CTable sparse, Radicand(1);
CTable zerofill, sparse, DRoot(2);

Fill Radicand(1) = rat(x^3+1,1);
Fill DRoot(1,1) = r1*rat(3*x^2,2*(x+1)*(x^2-x+1));

Fill T(1,1) = 1;
Fill T(2,2) = r1*rat(1,(x+1)*(x^2-x+1));
Fill T(3,3) = r1*rat(-1,3*(x+1)*(x^2-x+1));

Fill Tinv(1,1) = 1;
Fill Tinv(2,2) = r1*rat(1,1);
Fill Tinv(3,3) = r1*rat(-3,1);

Fill Letter(1) = rat(x,1);
Fill Dlog(1,1) = rat(1,x);
Fill A(1,1,1) = 1;

Fill Letter(2) = rat(-x^3-2,x^3) + r1*rat(-2,x^3);
Fill Dlog(2,1) = r1*rat(-3,x*(x+1)*(x^2-x+1));
Fill A(2,3,1) = 1;

Fill Dlog(3,1) = r1*rat(1,(x+1)*(x^2-x+1));
Fill A(3,2,1) = 1;
*--#] tables :

*--#[ procedures :
#procedure Simplify
* Collects the symbols in rat, and sorts.
  id r1^-1 = r1*(rat(1,(x+1)*(x^2-x+1)));
  id r1^2 = rat(x^3+1,1);
  id x^row?pos_ = rat(x^row,1);
  id x^row?neg_ = rat(1,x^-row);
  id eps^row?pos_ = rat(eps^row,1);
  id eps^row?neg_ = rat(1,eps^-row);
  .sort
#endprocedure

#procedure ChangeVariables
* From the symbols of the input to those of the result.
  #call Simplify
#endprocedure

#procedure ToCanonical
* From the masters to the canonical integrals, in the symbols of the result.
  #call ChangeVariables
  id f(1) = sum_(row,1,`MASTERS',T(1,row)*g(row));
  id f(2) = sum_(row,1,`MASTERS',T(2,row)*g(row));
  id f(3) = sum_(row,1,`MASTERS',T(3,row)*g(row));
  #call Simplify
#endprocedure

#procedure FromCanonical
* From the canonical integrals to the masters. The symbols stay those of the result.
  id g(row?) =
    + Tinv(row,1)*f(1)
    + Tinv(row,2)*f(2)
    + Tinv(row,3)*f(3)
  ;
  #call Simplify
#endprocedure
*--#] procedures :
