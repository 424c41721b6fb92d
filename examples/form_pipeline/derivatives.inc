* The bubble with two equal masses,
*
*   bub(a,b) = int d^dk / ((k^2 - 1)^a ((k + p)^2 - 1)^b),   s = p^2, in units of the mass.
*
* d/ds is p.d/dp over 2 s, and 2 p.(k + p) = s + ((k + p)^2 - 1) - (k^2 - 1).

id D(bub(1,0),s) = 0;
id D(bub(1,1),s) = (bub(0,2) - bub(1,1) - s*bub(1,2))*den(2*s);
