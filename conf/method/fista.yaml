name: fista
restart: false  # drop the momentum whenever it points uphill
backtracking: false  # start from `step`, and halve it wherever it is too long
