name: file
path: null  # a file, a folder or a glob
format: auto  # or mps, mat, npz, yaml, mtx, libsvm, csv
# For tables:
model: auto  # least_squares, ridge or logistic; auto is logistic for a target with two values
ridge: null  # lambda; by default 0 for least_squares and 0.01 for the others
target: null  # a column's name, or its number from 1; by default target, label or class, or else the last
standardise: false
intercept: false
header: null  # whether the first row holds names; by default it is detected
decimal: auto  # or point, comma
x0: null
