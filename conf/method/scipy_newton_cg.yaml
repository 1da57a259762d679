name: scipy_newton_cg
tol: null  # the solver's own tolerance; by default tighter than stop.tol
