{{Log[x], 0}, {0, Log[x] - Log[x + y]}}
