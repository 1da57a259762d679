name: nnls
dim: 40
samples: null  # twice dim by default; with fewer than dim, mu = 0
support: null  # how many entries of x* are not zero; a quarter of them by default
kappa: 100.0
spectrum: log  # log, linear, random or clustered
x0: null
scale: 1.0
shift: 0.0
