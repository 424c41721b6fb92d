{{{0, y/eps (1 + eps)}, {0, eps/x}}, {{0, x/eps (1 + eps)}, {0, eps/y}}}
