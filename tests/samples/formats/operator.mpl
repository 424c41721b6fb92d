# The hypergeometric equation of 2F1(eps, eps; 1; x)
L := x*(1-x)*Dx^2 + (1 - (1+2*eps)*x)*Dx - eps^2;
