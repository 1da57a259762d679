name: max_norm
dim: 10
tied: false  # start where every entry is the largest, which is hardest for dim steps
x0: null
scale: 1.0
shift: 0.0
