# @package _global_
# The stage after enlarge; give it that as init. Hot rollouts make a sure policy explore again.
defaults:
  - override /data: mix
  - override /algorithm: group_ppo
  - override /model: relative

data:
  kinds: {sd1: 8, sd2: 8, low_flexibility: 3.5, equal_times: 4}
  jobs: [9, 26]
  machines: [4, 11]

algorithm:
  instances: 40
  optimiser: soap
  lr: 2e-3
  temperature: 4.0
  keep: 0.2
  entropy_weight: 0.002

trainer:
  expects_init: true
  episodes: 1700
  validate_every: 50
  select: last
  temperature: 6.0
