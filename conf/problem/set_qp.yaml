name: set_qp
dim: 20
kappa: 10.0
spectrum: log  # log, linear, random or clustered
set: l1_ball  # ball, l1_ball, orthant, hyperplane, half_space, affine or product
x0: null
scale: 1.0
shift: 0.0
