name: softplus
dim: 5
kappa: 10.0
x0: null
scale: 1.0
shift: 0.0
