name: python
source: null  # my.py:make or module:make; the function's parameters are further keys
x0: null
check_gradient: true
