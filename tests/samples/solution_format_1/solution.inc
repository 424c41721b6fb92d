* Master integrals, written by canonica-cas in format 1.
* The original masters f = T g, the canonical g, and their Laurent coefficients.
* The base is y=0.
* With g[1] = -eps (1 - eps) Exp[eps EulerGamma] Gamma[eps - 1]
* With f[2] regular at 1 - y
*
* "#call Solution" replaces f(i), g(i) and their coefficients f(i,k), g(i,k).

#define SOLUTIONFORMAT "1"

Symbols y, eps, Pi, E, EulerGamma, Catalan;
CFunctions f, g, c, G, H, R, II, Zeta, Log, PolyLog, rat;
PolyRatFun rat;

#procedure Solution
id f(1) =
  + f(1,0)
  + eps*f(1,1)
  + eps^2*f(1,2)
  ;
id f(1,0) =
  + g(1,0)
  ;
id f(1,1) =
  + g(1,0)
  ;
id f(1,2) =
  + g(1,2)
  + g(1,0)
  ;
id f(2) =
  + f(2,0)
  + eps*f(2,1)
  + eps^2*f(2,2)
  ;
id f(2,0) =
  + g(1,0)
  ;
id f(2,1) =
  + (rat(y+1,2*(y-1)))*g(2,1)
  + 2*g(1,0)
  ;
id f(2,2) =
  + g(1,2)
  + (rat(y+1,2*(y-1)))*g(2,2)
  + (rat(y+1,(y-1)))*g(2,1)
  + 4*g(1,0)
  ;
id g(1) =
  + g(1,0)
  + eps^2*g(1,2)
  ;
id g(1,0) =
  + 1
  ;
id g(1,1) =
  0
  ;
id g(1,2) =
  + 1/12*Pi^2
  ;
id g(2) =
  + eps*g(2,1)
  + eps^2*g(2,2)
  ;
id g(2,0) =
  0
  ;
id g(2,1) =
  - 2*H(R(0),y)
  ;
id g(2,2) =
  - 2*H(R(0,0),y)
  + 4*H(R(-1,0),y)
  + 1/3*Pi^2
  ;
#endprocedure
