name: fista
