name: piecewise
kappa: 25.0  # the steep slope of the gradient; the flat one is 1
x0: null
scale: 1.0
shift: 0.0
