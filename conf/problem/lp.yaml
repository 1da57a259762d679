name: lp
dim: 20
equalities: null  # dim/3
x0: null
scale: 1.0
shift: 0.0
