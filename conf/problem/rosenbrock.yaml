name: rosenbrock
dim: 2
x0: null
scale: 1.0
shift: 0.0
