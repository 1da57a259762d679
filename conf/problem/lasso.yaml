name: lasso
dim: 40
samples: null  # twice dim by default; with fewer than dim, mu = 0
support: null  # how many entries of x* are not zero; a quarter of them by default
kappa: 100.0
spectrum: log  # log, linear, random or clustered
l1: 0.1  # the weight w, as a share of the smallest that gives x* = 0
margin: 0.2  # off the support the gradient at x* is at most (1 - margin) w
x0: null
scale: 1.0
shift: 0.0
