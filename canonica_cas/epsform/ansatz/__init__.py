"""The method of C. Meyer's thesis: a rational ansatz, solved order by order in eps."""
