# @package _global_
# The fourth stage of the default policy; give it the third as init.
# Saving passes counts for less, so a machine waits more readily.
defaults:
  - many_extend
  - _self_

data:
  kinds: {job_shop: 10, sd2: 9}

algorithm:
  lr: 1.2e-3
  haste: 0.0002
  entropy_weight: 0.0004

trainer:
  episodes: 1500
