name: log_sum_exp
dim: 10
terms: 50
smoothing: 0.5
ridge: 0.0
x0: null
scale: 1.0
shift: 0.0
