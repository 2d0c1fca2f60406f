format: 1
base: two.yaml
variants:
  harsh: {title: More deaths, parameters: {mortality: {value: 0.7}}}
