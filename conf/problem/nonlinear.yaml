name: nonlinear
dim: 10
kappa: 10.0
spectrum: log  # log, linear, random or clustered
inequalities: 4
active: 0.5
x0: null
scale: 1.0
shift: 0.0
