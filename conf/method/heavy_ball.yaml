name: heavy_ball
beta: null  # the momentum, in [0, 1); by default q^2, with q = (sqrt kappa - 1)/(sqrt kappa + 1)
