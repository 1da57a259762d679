name: logistic
dim: 10
samples: 200
ridge: 0.01
x0: null
scale: 1.0
shift: 0.0
