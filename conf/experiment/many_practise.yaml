# @package _global_
# The second stage of the default policy; give it the first as init.
defaults:
  - override /data: wide
  - override /algorithm: group_ppo
  - override /model: relative
  - override /env: contested

algorithm:
  instances: 80
  rollouts: 4
  fork: 0.7
  keep: 0.25
  minibatch: 768
  optimiser: soap
  lr: 3e-3
  lr_schedule: constant
  entropy_weight: 0.001
  haste: 0.002

trainer:
  expects_init: true
  episodes: 850
  validate_every: 50
  select: last
