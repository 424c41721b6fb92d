id num(n?) = rat(n,1);
id df(x,1) = rat(eps,x)*f(1);
id df(x,2) = f(1)*(num(1-2*eps)*den(x+y)) + rat(eps*y,x^2+x*y)*f(2);
id df(y,1) = 0;
id df(y,2) = den(x+y)*((1-2*eps)*f(1) - eps*f(2));
