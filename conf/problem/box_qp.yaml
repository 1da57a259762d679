name: box_qp
dim: 20
kappa: 10.0
spectrum: log  # log, linear, random or clustered
active: 0.5
x0: null
scale: 1.0
shift: 0.0
