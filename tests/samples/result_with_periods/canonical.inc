* A canonical form, written by canonica-cas. With the masters f and the canonical g,
*
*   f(i) = sum_j T(i,j) g(j),   g(i) = sum_j Tinv(i,j) f(j),
*   d g(i) = eps sum_l dlog(Letter(l)) sum_j A(l,i,j) g(j).
*
* Dlog(l,v) is the derivative of log(Letter(l)) by the v-th variable.
* From l = 4 to FORMS it is a component of a one-form that has no letter.
* The k-th of the FUNCTIONS is a symbol, and has the derivatives DFunction(k,v).
* Entries that are not filled are zero.

*--#[ declarations :
#define MASTERS "3"
#define LETTERS "3"
#define FORMS "6"
#define FUNCTIONS "psi,dpsi"
#define VARIABLES "x"
#define REGULATOR "eps"

Symbols x, eps, psi, dpsi;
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
CTable zerofill, sparse, DFunction(2);

Fill DFunction(1,1) = rat(dpsi,1);

Fill DFunction(2,1) = rat(-3*x^2*dpsi-x*psi+20*x*dpsi+3*psi-9*dpsi,x*(x-1)*(x-9));

Fill T(1,1) = rat(eps^2,1);
Fill T(2,2) = rat(-12*psi,1);
Fill T(3,2) = rat(-12*x^3*dpsi+18*x^2*eps*psi+120*x^2*dpsi-60*x*eps*psi-108*x*dpsi-54*eps*psi,x*(x
    -1)*(x-9));
Fill T(3,3) = rat(-6*eps,psi*x*(x-1)*(x-9));

Fill Tinv(1,1) = rat(1,eps^2);
Fill Tinv(2,2) = rat(-1,12*psi);
Fill Tinv(3,2) = rat(2*x^3*dpsi-3*x^2*eps*psi-20*x^2*dpsi+10*x*eps*psi+18*x*dpsi+9*eps*psi,12*eps);
Fill Tinv(3,3) = rat(-x^3*psi+10*x^2*psi-9*x*psi,6*eps);

Fill Letter(1) = rat(x,1);
Fill Dlog(1,1) = rat(1,x);
Fill A(1,2,2) = 1/2;
Fill A(1,3,3) = 1/2;

Fill Letter(2) = rat(-x+1,1);
Fill Dlog(2,1) = rat(1,(x-1));
Fill A(2,2,2) = -1;
Fill A(2,3,3) = -1;

Fill Letter(3) = rat(-x+9,1);
Fill Dlog(3,1) = rat(1,(x-9));
Fill A(3,2,2) = -1;
Fill A(3,3,3) = -1;

Fill Dlog(4,1) = rat(1,psi^2*x*(x-1)*(x-9));
Fill A(4,2,3) = 1/2;

Fill Dlog(5,1) = rat(psi,1);
Fill A(5,3,1) = 1;

Fill Dlog(6,1) = rat(x^4*psi^2+12*x^3*psi^2+54*x^2*psi^2+108*x*psi^2+81*psi^2,x*(x-1)*(x
    -9));
Fill A(6,3,2) = 1/2;
*--#] tables :

*--#[ procedures :
#procedure Simplify
* Collects the symbols in rat, and sorts.
  id x^row?pos_ = rat(x^row,1);
  id x^row?neg_ = rat(1,x^-row);
  id eps^row?pos_ = rat(eps^row,1);
  id eps^row?neg_ = rat(1,eps^-row);
  id psi^row?pos_ = rat(psi^row,1);
  id psi^row?neg_ = rat(1,psi^-row);
  id dpsi^row?pos_ = rat(dpsi^row,1);
  id dpsi^row?neg_ = rat(1,dpsi^-row);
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
