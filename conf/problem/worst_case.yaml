name: worst_case
dim: 101
L: 1.0
x0: null
scale: 1.0
shift: 0.0
