"""The exact worst case of a linear method over a class of functions, and where it is attained.

Everything here is in units in which L = 1, with x* = 0 and f* = 0. `ratio` is mu/L.
"""
