name: random_coordinate
