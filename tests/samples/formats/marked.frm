Local Mx = e(1,1)*rat(eps,x) + e(2,1)*rat(1-2*eps,x+y) + e(2,2)*rat(eps*y,x^2+x*y);
Local My = (e(2,1)*(1-2*eps) - e(2,2)*eps)/(x+y);
