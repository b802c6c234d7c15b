# @package _global_
# For trying an idea: a policy that beats DANIEL, from random weights in about a minute. Small shops teach the most.
defaults:
  - override /data: wide
  - override /algorithm: group_ppo
  - override /model: relative
  - override /env: routes

data:
  jobs: [6, 16]
  machines: [4, 10]
  max_size: 80
  validation_count: 100

model:
  depth: 2

algorithm:
  instances: 40
  rollouts: 4
  fork: 0.7
  keep: 0.3
  minibatch: 256
  optimiser: soap
  lr: 6e-3
  entropy_weight: 0.001
  haste: 0.002

trainer:
  episodes: 110
  validate_every: 55
  select: last
