(* f = T g, with the masters f = bub[1,0,1,0], bub[0,1,0,1], box[1,1,1,1] *)
{{1, 0, 0},
 {0, 1, 0},
 {0, 0, 2*(1 - 2*eps)/(eps*s*t)}}
