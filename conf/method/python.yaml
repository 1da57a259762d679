name: python
source: null  # my.py:fn or module:fn; the function's parameters are further keys
