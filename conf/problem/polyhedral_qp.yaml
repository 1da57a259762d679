name: polyhedral_qp
dim: 20
kappa: 10.0
spectrum: log  # log, linear, random or clustered
inequalities: null  # dim/2
equalities: null  # dim/5
active: 0.5
bounded: false  # true adds an inactive box, which frank_wolfe needs
x0: null
scale: 1.0
shift: 0.0
