* Puts solution.inc into the equation of canonical.inc, through eps^ORDER, and counts what is left.
* A polylogarithm is differentiated by Goncharov's formula: with a0 the argument and a(n+1) = 0,
*   dG(a1,...,an; a0) = sum_i G(... without ai ...) dlog((a(i-1) - ai)/(a(i+1) - ai)).
#-
Off statistics;
#include canonical.inc
#include solution.inc
Symbols i, j, k, l, p, q, r, n, m, arg;
CFunctions entry, by, signed, left, right, dropped, gap, one, two, first, second, dlog, slope;

#define AXIS "0"
#do v = {`VARIABLES',}
#if "`v'" != ""
#redefine AXIS "{`AXIS'+1}"
Local Left = sum_(i,1,`MASTERS',sum_(k,0,`ORDER',entry(i,k)*g(i,k)))*(
#do w = {`VARIABLES',}
  #if "`w'" != ""
  + by(`w')
  #endif
#enddo
  );
Local Right = sum_(i,1,`MASTERS',sum_(j,1,`MASTERS',sum_(l,1,`LETTERS',
  A(l,i,j)*Dlog(l,`AXIS')*sum_(k,1,`ORDER',entry(i,k)*g(j,k-1)))));
#call Solution
.sort
id H(R(?a),arg?) = signed(R,R(?a),arg);
repeat id signed(R(?a),R(p?,?b),arg?) = (1-2*delta_(p,1))*signed(R(?a,p),R(?b),arg);
id signed(R(?a),R,arg?) = G(?a,arg);

id by(arg?)*G(?a,arg?) = left(arg)*right(?a,0);
id by(arg?) = 0;
repeat id left(?a,p?)*right(q?,r?,?b) =
  dropped(?a,p,r,?b)*(gap(p,q) - gap(r,q)) + left(?a,p,q)*right(r,?b);
id right(p?) = 0;
id dropped(arg?,?a,0) = G(?a,arg);
id G(arg?) = 1;

id gap(p?,q?) = one(p)*two(q);
id one(rat(n?,m?)) = first(n,m);
id two(rat(n?,m?)) = second(n,m);
id one(n?) = first(n,1);
id two(n?) = second(n,1);
id first(p?,q?)*second(n?,m?) = dlog(p*m - n*q) - dlog(q*m);
id dlog(0) = 0;
id dlog(p?) = slope(p)*rat(1,p);
Argument slope;
  id `v'^n? = n*`v'^(n-1);
EndArgument;
id slope(p?) = rat(p,1);
.sort
Local Rest = Left - Right;
.sort
#$rest = termsin_(Rest);
#$all = termsin_(Left);
#write "terms: `$rest' of `$all'"
Drop;
.sort
#endif
#enddo
.end
