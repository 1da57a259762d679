name: sgd
batch: 1
