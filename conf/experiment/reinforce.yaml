# @package _global_
# The stage after imitate; give it that as init. Small shops teach the most per second.
defaults:
  - override /data: mix
  - override /algorithm: group_ppo
  - override /model: relative

data:
  jobs: [6, 16]
  machines: [4, 9]

algorithm:
  instances: 40
  lr: 1.5e-3

trainer:
  expects_init: true
  episodes: 2600
  validate_every: 100
  select: last
