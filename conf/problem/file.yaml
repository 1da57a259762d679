name: file
path: null  # a file, a folder or a glob
format: auto  # or mps, lp, mat, npz, npy, yaml, json, mtx, libsvm, csv, excel, parquet
rename: null  # says what a file's arrays are, such as [cost:c,A:G,b:h]
drop: null  # arrays or columns to leave out: a name, a column's number from 1, or a list
# For tables:
model: auto  # least_squares, ridge, logistic, lasso or elastic_net; auto is logistic for a target with two values
ridge: null  # lambda; by default 0.01 for ridge, elastic_net and logistic without l1, else 0
l1: null  # the l1 weight, as a share of the smallest that gives x* = 0; 0.1 for lasso and elastic_net
target: null  # a column's name, or its number from 1; by default target, label or class, or else the last
standardise: false
intercept: false
header: null  # whether the first row holds names, or how many rows do; by default it is detected
index: null  # whether the first column holds row names; by default it is detected
sheet: null  # of a workbook: its name, or its number from 1; by default the only one with a table
decimal: auto  # or point, comma
x0: null
