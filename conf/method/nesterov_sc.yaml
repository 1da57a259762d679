name: nesterov_sc
