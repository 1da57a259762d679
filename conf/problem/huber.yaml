name: huber
dim: 1
horizon: 10.0  # the total step length, in units of 1/L, that it is hardest for
x0: null
scale: 1.0
shift: 0.0
