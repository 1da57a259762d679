name: ellipsoid
radius: null  # of the first ball; by default ||g(x0)||/mu, or else 10 (sqrt n + ||x0||)
