name: dask
address: null  # of a scheduler, such as tcp://10.0.0.5:8786; by default a local cluster is started
