name: ogm
horizon: null  # the number of steps N that it is planned for; by default stop.max_iter
