{\!\(\*SuperscriptBox[
SubscriptBox[\(g\), \(1\)], 
TagBox[
RowBox[{"(", 
RowBox[{"1", ",", "0"}], ")"}],
Derivative],
MultilineFunction->None]\)[x,y]==(eps Subscript[g, 1][x,y])/x,
(x+y) Derivative[1,0][Subscript[g, 2]][x,y]-(1-2 eps) Subscript[g, 1][x,y]==eps y Subscript[g, 2][x,y]/x,
Derivative[0,1][Subscript[g, 1]][x,y]==0,
D[Subscript[g, 2][x,y],y]==((1-2 eps) Subscript[g, 1][x,y]-eps Subscript[g, 2][x,y])/(x+y)}
