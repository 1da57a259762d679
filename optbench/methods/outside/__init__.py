"""Other people's solvers, as baselines. They call back with iterates and end with a claim.

By default their own tolerances are far tighter than the harness's, so that the same stopping test
ends every method. `method.tol` hands them one of their own, and `method.settings` anything else.
"""
