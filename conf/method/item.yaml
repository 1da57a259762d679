name: item
