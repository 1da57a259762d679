name: triple_momentum
