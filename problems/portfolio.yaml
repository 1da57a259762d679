# min c'x + x'Qx/2 with Gx <= h, Ax = b and lower <= x <= upper
description: Three assets, the least variance for a return of 8%, no short sales
Q:
  - [0.08, 0.012, 4e-3]
  - [0.012, 0.045, 6e-3]
  - [4e-3, 6e-3, 0.02]
c: [0, 0, 0]
G: [[-0.12, -0.08, -0.04]]
h: [-0.08]
A: [[1, 1, 1]]
b: [1]
lower: 0
