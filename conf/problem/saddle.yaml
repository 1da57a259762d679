name: saddle
x0: null
scale: 1.0
shift: 0.0
