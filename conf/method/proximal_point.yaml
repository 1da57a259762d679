name: proximal_point
