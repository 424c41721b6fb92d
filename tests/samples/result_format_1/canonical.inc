* A canonical form, written by canonica-cas. With the masters f and the canonical g,
*
*   f(i) = sum_j T(i,j) g(j),   g(i) = sum_j Tinv(i,j) f(j),
*   d g(i) = eps sum_l dlog(Letter(l)) sum_j A(l,i,j) g(j).
*
* Dlog(l,v) is the derivative of log(Letter(l)) by the v-th variable.
* Entries that are not filled are zero.

*--#[ declarations :
#define MASTERS "3"
#define LETTERS "3"
#define VARIABLES "s,t"
#define REGULATOR "eps"

Symbols s, t, eps, d;
Symbols row, top1, bottom1;
CFunctions bub, box, g, rat;
PolyRatFun rat;
*--#] declarations :

*--#[ tables :
CTable zerofill, sparse, T(2);
CTable zerofill, sparse, Tinv(2);
CTable zerofill, sparse, A(3);
CTable zerofill, sparse, Dlog(2);
CTable sparse, Letter(1);

Fill T(1,1) = 1;
Fill T(2,2) = 1;
Fill T(3,3) = rat(-4*eps+2,eps*s*t);

Fill Tinv(1,1) = 1;
Fill Tinv(2,2) = 1;
Fill Tinv(3,3) = rat(-s*t*eps,2*(2*eps-1));

Fill Letter(1) = rat(s,1);
Fill Dlog(1,1) = rat(1,s);
Fill A(1,1,1) = -1;
Fill A(1,3,1) = 1;
Fill A(1,3,3) = -1;

Fill Letter(2) = rat(t,1);
Fill Dlog(2,2) = rat(1,t);
Fill A(2,2,2) = -1;
Fill A(2,3,2) = 1;
Fill A(2,3,3) = -1;

Fill Letter(3) = rat(s+t,1);
Fill Dlog(3,1) = rat(1,(s+t));
Fill Dlog(3,2) = rat(1,(s+t));
Fill A(3,3,1) = -1;
Fill A(3,3,2) = -1;
Fill A(3,3,3) = 1;
*--#] tables :

*--#[ procedures :
#procedure Simplify
* Collects the symbols in rat, and sorts.
  id s^row?pos_ = rat(s^row,1);
  id s^row?neg_ = rat(1,s^-row);
  id t^row?pos_ = rat(t^row,1);
  id t^row?neg_ = rat(1,t^-row);
  id eps^row?pos_ = rat(eps^row,1);
  id eps^row?neg_ = rat(1,eps^-row);
  id d^row?pos_ = rat(d^row,1);
  id d^row?neg_ = rat(1,d^-row);
  .sort
#endprocedure

#procedure ChangeVariables
* From the symbols of the input to those of the result.
  #call Simplify
* rat takes negative powers but no sums below the line, hence the two steps.
  Multiply replace_(d,top1/bottom1);
  .sort
  Multiply replace_(top1,-2*eps+4,bottom1,1);
  .sort
#endprocedure

#procedure ToCanonical
* From the masters to the canonical integrals, in the symbols of the result.
  #call ChangeVariables
  id bub(1,0,1,0) = sum_(row,1,`MASTERS',T(1,row)*g(row));
  id bub(0,1,0,1) = sum_(row,1,`MASTERS',T(2,row)*g(row));
  id box(1,1,1,1) = sum_(row,1,`MASTERS',T(3,row)*g(row));
  #call Simplify
#endprocedure

#procedure FromCanonical
* From the canonical integrals to the masters. The symbols stay those of the result.
  id g(row?) =
    + Tinv(row,1)*bub(1,0,1,0)
    + Tinv(row,2)*bub(0,1,0,1)
    + Tinv(row,3)*box(1,1,1,1)
  ;
  #call Simplify
#endprocedure
*--#] procedures :
