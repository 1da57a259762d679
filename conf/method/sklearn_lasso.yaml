name: sklearn_lasso
tol: null  # the solver's own tolerance; by default tighter than stop.tol
