* The integration-by-parts relations of the bubble, solved, in the layout of Kira's kira2form.

id bub(0,2) =
 + bub(1,0)*(num(d-2)*den(2))
;

id bub(1,2) =
 + bub(1,1)*(num(-d+3)*den(s-4))
 + bub(1,0)*(num(d-2)*den(2*s-8))
;
