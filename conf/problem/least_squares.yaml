name: least_squares
dim: 10
samples: 100
kappa: 4.0
noise: 0.5 # of the targets; with noise=0 and ridge=0, x* minimises every term
ridge: 0.1
x0: null
scale: 1.0
shift: 0.0
