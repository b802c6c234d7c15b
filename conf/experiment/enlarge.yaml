# @package _global_
# The stage after reinforce; give it that as init.
defaults:
  - override /data: mix
  - override /algorithm: group_ppo
  - override /model: relative

data:
  kinds: {sd1: 4, sd2: 8, low_flexibility: 4}
  jobs: [9, 22]
  machines: [5, 12]

algorithm:
  lr: 6e-4
  keep: 0.2
  entropy_weight: 0.002

trainer:
  expects_init: true
  episodes: 1400
  validate_every: 100
  select: last
  temperature: 2.0
