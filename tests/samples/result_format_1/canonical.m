(* f = T g, with the masters f = bub[1,0,1,0], bub[0,1,0,1], box[1,1,1,1] *)
{{{-eps/s, 0, 0},
  {0, 0, 0},
  {t*eps/(s*(s + t)), -eps/(s + t), -t*eps/(s*(s + t))}},

 {{0, 0, 0},
  {0, -eps/t, 0},
  {-eps/(s + t), s*eps/(t*(s + t)), -s*eps/(t*(s + t))}}}
