* Rewrites an amplitude in the canonical integrals g(i), and checks the way back.
#-
Off statistics;
#include canonical/canonical.inc

* The scalar self-energy's derivative by the squared mass is 2 bub(1,2), which reduces to this.
Local Amplitude = rat(6 - 2*d, s - 4)*bub(1,1) + rat(d - 2, s - 4)*bub(1,0);
#call ChangeVariables
#$before = Amplitude;

#call ToCanonical
Print +s;
.sort

#call FromCanonical
Local Difference = Amplitude - $before;
Print Difference;
.end
