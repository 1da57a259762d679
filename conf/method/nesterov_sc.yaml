name: nesterov_sc
beta: null  # the momentum, in [0, 1); by default q, with q = (sqrt kappa - 1)/(sqrt kappa + 1)
