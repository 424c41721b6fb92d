{D[f[1], x] == eps f[1]/x, D[f[2], x] == ((1 - 2 eps) f[1] - eps f[2])/(x + y) + eps f[2]/x,
 D[f[1], y] == 0, D[f[2], y] == ((1 - 2 eps) f[1] - eps f[2])/(x + y)}
