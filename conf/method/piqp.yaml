name: piqp
tol: null  # the solver's own tolerance; by default tighter than stop.tol
