# @package _global_
# For the makespan of any flexible job shop: the quick recipe with one more layer, on larger shops, for longer.
defaults:
  - quick
  - _self_

data:
  jobs: [6, 26]
  machines: [4, 15]
  max_size: 130
  validation_count: 400

model:
  depth: 3

algorithm:
  minibatch: 384
  lr: 4.5e-3
  haste: 0.003

trainer:
  episodes: 800
  validate_every: 100
  temperature: 1.5
