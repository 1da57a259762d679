name: cutest
function: null  # a name or a glob, such as HS*; by default ROSENBR, or all that the keys below choose
dim: null  # of a problem that comes in several sizes; by default its standard one
type: null  # unconstrained, bounds, linear or nonlinear: its hardest kind of constraint
min_dim: null
max_dim: null
max_constraints: null  # not counting bounds
x0: null
