name: quadratic
dim: 20
kappa: 10.0
spectrum: log  # log, linear, random or clustered
nullity: 0  # how many eigenvalues are zero
rotate: true  # false keeps Q diagonal
eigenvalues: null  # an explicit diagonal, in place of all the above
x_star: null
x0: null
scale: 1.0
shift: 0.0
