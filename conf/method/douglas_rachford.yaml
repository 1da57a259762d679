name: douglas_rachford
