name: proximal_gradient
