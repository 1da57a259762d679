name: python
source: null  # my.py:fn or module:fn; the function's parameters are further keys
implements: null  # the method that it is meant to be, such as fista; by default its decorator's
