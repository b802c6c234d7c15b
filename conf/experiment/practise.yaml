# @package _global_
# The second stage of the sequential policy; give it the first as init. Small shops teach the most per second.
defaults:
  - override /data: mix
  - override /algorithm: group_ppo
  - override /model: relative
  - override /env: priced

data:
  kinds: {sd1: 7, sd2: 8, low_flexibility: 3.5, equal_times: 4}
  jobs: [7, 20]
  machines: [4, 10]

algorithm:
  instances: 80
  rollouts: 4
  fork: 0.7
  keep: 0.22
  optimiser: soap
  lr: 3.5e-3
  lr_schedule: constant
  entropy_weight: 0.012

trainer:
  expects_init: true
  episodes: 1500
  validate_every: 50
  select: last
