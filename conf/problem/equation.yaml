name: equation
function: sqrt2  # sqrt2, log2, arctan, double_root or cycle
x0: null
