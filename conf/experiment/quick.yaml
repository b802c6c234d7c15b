# @package _global_
# For trying an idea: a policy that beats DANIEL, from random weights in about a minute.
defaults:
  - override /data: wide
  - override /algorithm: group_ppo
  - override /model: relative
  - override /env: routes

data:
  jobs: [6, 20]
  machines: [4, 15]
  max_size: 160

algorithm:
  instances: 48
  rollouts: 4
  fork: 0.7
  keep: 0.35
  minibatch: 512
  optimiser: soap
  lr: 6e-3
  entropy_weight: 0.001
  haste: 0.001

trainer:
  episodes: 60
  validate_every: 30
  select: last
