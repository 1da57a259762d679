name: adversary
L: 1.0
mu: 0.0
k: 5  # the iteration at which the gap is largest
method: null  # that it is hardest for: a name or my.py:fn; by default the run's own
step: null  # by default the run's own step for its own method, and auto for another
parameters: null  # of that method, such as {beta:0.5}; by default likewise
budget: null  # what that method sees as f.budget; by default stop.max_iter for the run's own, else k
x0: null
